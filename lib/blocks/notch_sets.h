// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/frame/frame_layout.h"

#include <gnuradio/ncontinuous/smoother.h>
#include <pmt/pmt.h>

#include <deque>
#include <future>
#include <mutex>

namespace gr::ncontinuous {

using bands = std::vector<std::pair<double, double>>; ///< low and high ends, in Hz
using smoother_ptr = std::shared_ptr<const smoother>;

/// Bands to keep clear, and how a burst does that.
struct notch_set {
    bands bands_hz;
    std::vector<std::pair<int, int>> silent; ///< as in dsp::frame_options
    int silent_count = 0;
    std::shared_future<smoother_ptr> shape;
};

/// Makes notch sets for one smoother. Each is checked at once and designed in a thread of its own,
/// and the last few are kept, so that packets may take turns among them.
class notch_sets
{
public:
    notch_sets(const dsp::frame_layout& layout, const smoother& base);

    smoother_ptr base() const;
    void set_base(const smoother& base);
    /// Null for no bands.
    /// @throws std::invalid_argument with the values, if frames cannot have these notches
    std::shared_ptr<const notch_set> get(const bands& bands_hz);

    /// From a vector of low, high, low, high..., a sequence of pairs, or either behind a name.
    static bands from_pmt(const pmt::pmt_t& value);
    static pmt::pmt_t to_pmt(const bands& bands_hz);

private:
    const dsp::frame_layout& d_layout;
    mutable std::mutex d_mutex;
    smoother_ptr d_base;
    std::deque<std::shared_ptr<const notch_set>> d_recent;
};

} // namespace gr::ncontinuous
