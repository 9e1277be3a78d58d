// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/fft.h"

#include <cstddef>
#include <vector>

namespace gr::ncontinuous::dsp {

/// The sum of Welch's periodograms, for meters that must keep up with a live stream. Windowing and
/// squaring in NumPy take longer than all the rest of smoothing.
class spectrum_sum
{
public:
    /// The window moves by `hop`, which is no more than its length. `bins` is no less.
    spectrum_sum(std::vector<float> window, int hop, int bins);

    void add(const cfloat* samples, std::size_t count);
    /// Says that the next samples do not follow the last.
    void skip() { d_pending.clear(); }

    /// In the FFT's order.
    const std::vector<double>& total() const { return d_total; }
    long segments() const { return d_segments; }
    /// The samples from the start of the next segment on.
    const std::vector<cfloat>& pending() const { return d_pending; }

private:
    /// Returns where the first segment starts that the samples do not hold whole.
    std::size_t add_segments(const cfloat* samples, std::size_t count);

    std::vector<float> d_window;
    std::size_t d_hop;
    fft d_fft;
    std::vector<double> d_total;
    std::vector<cfloat> d_pending;
    long d_segments = 0;
};

} // namespace gr::ncontinuous::dsp
