// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/sample_history.h"
#include "lag_products.h"

#include <gnuradio/ncontinuous/numerology.h>

#include <algorithm>
#include <array>

namespace gr::ncontinuous::dsp {

/// A sliding window on a stream, with its products of samples one FFT length apart.
///
/// It moves by segments of whole CP patterns, at fixed places in the stream, so nothing depends
/// on how the input is cut.
class lag_window
{
public:
    static constexpr int segments = 3;

    /// @param averaging symbols in the window, rounded up to whole patterns in each segment
    lag_window(const numerology& grid, int averaging);

    /// Takes samples until it is full, and returns how many. Those before begin() may then go.
    int push(const cfloat* samples, int count);
    /// Makes do with the samples that it has. Nothing may be pushed afterwards.
    void end_input();
    bool full() const { return d_folded - d_begin == int64_t{segments} * d_segment_len; }
    /// Leaves the oldest segment.
    void advance();

    /// Offsets in the stream: of the first product, past the oldest segment, and past the last.
    int64_t begin() const { return d_begin; }
    int64_t segment_end() const { return std::min(d_begin + d_segment_len, d_samples.end()); }
    int64_t end() const { return d_folded; }

    /// One for each segment, in no order, with that segment's DC offset removed.
    const lag_fold* folds() const { return d_folds.data(); }
    /// Sums the products from `first` that are in the window, each less `tone`.
    lag_sum sum(int64_t first, int count, cfloat tone) const;

    const sample_history& samples() const { return d_samples; }

private:
    void fold(int count);
    size_t slot(int64_t offset) const { return offset / d_segment_len % segments; }

    int d_lag;
    float d_oversampling;
    int d_segment_len;
    sample_history d_samples;
    int64_t d_begin = 0;
    int64_t d_folded = 0;
    std::vector<lag_fold> d_folds;
    std::array<cfloat, segments> d_dc{};
    std::array<float, segments> d_dc_error{}; // a bound on its power
};

} // namespace gr::ncontinuous::dsp
