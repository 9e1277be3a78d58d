// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst_detector.h"

#include <algorithm>

namespace gr::ncontinuous::dsp {

burst_detector::burst_detector(const numerology& grid)
    : d_fft_len(grid.fft_len()), d_block_len(round_up(d_fft_len / 16, 8)),
      d_window_blocks(d_fft_len / 2 / d_block_len),
      d_symbol_blocks((d_fft_len + grid.cp_len(1) + d_block_len / 2) / d_block_len),
      d_hold(round_up(std::max(d_fft_len / 4, grid.max_cp_len()) + 1, d_block_len)),
      d_history(5 * d_fft_len),
      // White noise passes this rarely on the smallest grid, and data once in some tens of symbols
      // on a sparse one. Frames pass it down to an Es/N0 near 0 dB.
      d_threshold(
          10 / std::sqrt(static_cast<float>(d_fft_len) * static_cast<float>(grid.carrier_count()))),
      d_estimator(grid), d_samples(d_history + std::max(4 * d_history, 4096) + 1),
      d_first(-d_history)
{
}

int burst_detector::push(const cfloat* samples, int count, std::deque<burst>& found)
{
    const int capacity = static_cast<int>(d_samples.size()) - 1; // sum_lagged reads past the end
    if (d_end - d_first == capacity) {
        std::copy_n(at(d_end - d_history), d_history, d_samples.data());
        d_first = d_end - d_history;
    }
    count = std::min(count, capacity - static_cast<int>(d_end - d_first));
    std::copy_n(samples, count, &d_samples[d_end - d_first]);
    d_end += count;

    simd::run([this, &found](auto lanes) {
        const float share = 1 / static_cast<float>(d_window_blocks * d_block_len);
        while (d_scanned + d_block_len <= d_end) {
            const cfloat* block = at(d_scanned);
            d_scanned += d_block_len;
            const size_t now = d_block++;
            lag_sums window = sum_lagged<lanes>(block - d_fft_len / 2, block, d_block_len);
            d_sums[now % ring_len] = window;
            for (int age = 1; age < d_window_blocks; ++age)
                window += d_sums[(now - age) % ring_len];

            const cfloat second = window.covariance(share) * (1 / window.variance(share));
            const cfloat first = d_likeness[(now - d_symbol_blocks) % ring_len];
            d_likeness[now % ring_len] = second;
            const float metric = -(first * std::conj(second)).real();
            if (metric > d_threshold || d_peak > 0)
                follow_peak(metric, found);
        }
    });
    return count;
}

[[gnu::noinline]] void burst_detector::follow_peak(float metric, std::deque<burst>& found)
{
    if (metric > std::max(d_peak, d_threshold) && d_scanned >= d_deaf_until) {
        d_peak = metric;
        d_peak_end = d_scanned;
    }
    if (d_peak == 0 || d_scanned < d_peak_end + d_hold)
        return;
    d_peak = 0;
    if (auto result = d_estimator.measure(at(d_peak_end), d_hold, std::sqrt(d_threshold) / 2)) {
        result->start += d_peak_end;
        result->found_at = d_scanned;
        d_deaf_until = result->start + d_estimator.training_samples() + d_fft_len / 2;
        found.push_back(*result);
    }
}

} // namespace gr::ncontinuous::dsp
