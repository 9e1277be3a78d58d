// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst_estimator.h"
#include "lag_sums.h"

#include <deque>

namespace gr::ncontinuous::dsp {

/// Finds frames in a stream of samples.
///
/// The halves of the first training symbol are equal and those of the second are opposite, which
/// no tone, DC offset or noise imitates. That cheap test runs on every block of samples, and
/// burst_estimator checks its peaks. No sum outlives its window, so neither a NaN nor a strong
/// burst affects what follows.
class burst_detector
{
public:
    explicit burst_detector(const numerology& grid);

    /// Takes some of the samples, at least one, and returns how many.
    int push(const cfloat* samples, int count, std::deque<burst>& found);

    /// Samples taken so far.
    int64_t end() const { return d_end; }
    /// Good from the start of any burst that the last push() found, up to end().
    const cfloat* at(int64_t offset) const { return &d_samples[offset - d_first]; }

private:
    void follow_peak(float metric, std::deque<burst>& found);

    int d_fft_len;
    int d_block_len;
    int d_window_blocks; // in half a symbol
    int d_symbol_blocks; // from the first training symbol to the second
    int d_hold;          // samples that a peak must stay the highest
    int d_history;
    float d_threshold;
    burst_estimator d_estimator;

    buffer<cfloat> d_samples;
    int64_t d_first;
    int64_t d_end = 0;
    int64_t d_scanned = 0;

    static constexpr size_t ring_len = 64;
    std::array<lag_sums, ring_len> d_sums{};
    std::array<cfloat, ring_len> d_likeness{};
    size_t d_block = 0;

    float d_peak = 0;
    int64_t d_peak_end = 0;
    int64_t d_deaf_until = 0;
};

} // namespace gr::ncontinuous::dsp
