// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ncontinuous/smoother.h>

namespace gr::ncontinuous {

/// Adds the smooth signal to CP-OFDM samples that start on a symbol's first CP sample.
///
/// Tags stay on their samples, except that tx_eob moves to the end of a burst's tail.
/// A smoother with samples before() the boundary acts as in the modulator.
class smooth_adder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<smooth_adder>;

    /// @param len_tag_key tag that gives a burst's length in samples; empty for an endless stream.
    ///                    A burst starts from silence and ends with the smoother's tail.
    /// @param pad_len     zeros after each burst's tail, counted in its length tag
    static sptr make(const numerology& grid, const smoother& smoother,
                     const std::string& len_tag_key = "", int pad_len = 0);

    /// Takes effect at the next symbol, or the next burst. Safe while the flowgraph runs.
    virtual void set_smoother(const smoother& smoother) = 0;
};

} // namespace gr::ncontinuous
