// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ncontinuous/smoother.h>

namespace gr::ncontinuous {

/// Vectors of carriers in, samples out: inverse FFT, cyclic prefix and smooth signal.
///
/// A tag on a vector moves to that symbol's first sample, and tx_eob to the last.
/// A burst begins smoother.before() samples ahead of its first symbol. An endless stream leaves
/// those out, and holds as many back until the next symbol comes or the input ends.
class modulator : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<modulator>;

    /// @param len_tag_key tag that gives a burst's length in symbols; empty for an endless stream.
    ///                    A burst starts from silence and ends with the smoother's tail.
    /// @param scale       amplitude of a carrier of value 1
    /// @param pad_len     zeros after each burst's tail, counted in its length tag
    /// @param lead_len    zeros before each burst, likewise; its first tags go on the first of them
    static sptr make(const numerology& grid, const smoother& smoother,
                     const std::string& len_tag_key = "", float scale = 1.0F, int pad_len = 0,
                     int lead_len = 0);

    /// Takes effect at the next symbol, or the next burst. Safe while the flowgraph runs.
    virtual void set_smoother(const smoother& smoother) = 0;
};

} // namespace gr::ncontinuous
