// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst_detector.h"

#include <algorithm>

namespace gr::ncontinuous::dsp {

namespace {

/// Over the scatter. The metric of noise or data exceeds x times that once in 2 e^(2x) places.
constexpr float threshold_over_scatter = 3;
/// Steps of the scatter, each half symbol, towards the median of what is seen.
constexpr float scatter_step = 1.04F;
constexpr float median_over_mean = 0.69F;

} // namespace

burst_detector::burst_detector(const numerology& grid, const std::vector<cfloat>& training)
    : d_fft_len(grid.fft_len()), d_metric(grid), d_estimator(grid, training),
      d_hold(round_up(d_estimator.reach(), d_metric.block_len())),
      d_white_scatter(2 / static_cast<float>(d_fft_len)),
      d_data_scatter(2 / static_cast<float>(grid.carrier_count())), d_scatter(d_white_scatter),
      d_samples(5 * d_fft_len, std::max(20 * d_fft_len, 4096), 1)
{
}

void burst_detector::set_removed_image(cfloat image)
{
    if (std::exchange(d_removed_image, image) != image)
        d_image_changed_at = d_samples.end();
}

int burst_detector::push(const cfloat* samples, int count)
{
    count = d_samples.make_room(count);
    d_samples.append(samples, count);
    const int block_len = d_metric.block_len();
    while (d_scanned + block_len <= d_samples.end()) {
        const int blocks = std::min(training_metric::max_blocks,
                                    static_cast<int>(d_samples.end() - d_scanned) / block_len);
        const float* metric = d_metric.next(d_samples.at(d_scanned), blocks);
        for (int i = 0; i < blocks; ++i) {
            d_scanned += block_len;
            if (metric[i] > threshold() || d_peak > 0)
                follow_peak(metric[i]);
            if (d_scanned >= d_next_step)
                follow_scatter(d_metric.squared_likeness(i));
        }
    }
    return count;
}

int burst_detector::pull(cfloat* out, int room)
{
    const int64_t first = d_pulled;
    while (d_pulled < first + room && ready()) {
        if (!d_bursts.empty() && d_position == d_bursts.front().found_at) {
            d_position = d_bursts.front().start;
            d_correction = d_bursts.front().correction;
            d_marks.push_back({d_pulled, d_position, d_bursts.front().cfo});
            d_bursts.pop_front();
        }
        int64_t end = d_bursts.empty() ? d_samples.end() : d_bursts.front().found_at;
        if (d_position < d_image_changed_at)
            end = std::min(end, d_image_changed_at);
        if (d_position == d_image_changed_at)
            d_correction = iq_map::removing_dc(-d_correction.offset);
        const auto count = static_cast<int>(std::min(end - d_position, first + room - d_pulled));
        d_correction.apply(d_samples.at(d_position), count, out + (d_pulled - first));
        d_position += count;
        d_pulled += count;
    }
    return static_cast<int>(d_pulled - first);
}

float burst_detector::threshold() const
{
    return threshold_over_scatter * d_scatter;
}

void burst_detector::follow_scatter(float seen)
{
    d_scatter *= seen > median_over_mean * d_scatter ? scatter_step : 1 / scatter_step;
    d_scatter = std::clamp(d_scatter, d_white_scatter, d_data_scatter);
    d_next_step = d_scanned + d_fft_len / 2;
}

void burst_detector::follow_peak(float metric)
{
    if (metric > std::max(d_peak, threshold()) && d_scanned >= d_deaf_until) {
        d_peak = metric;
        d_peak_end = d_scanned;
    }
    if (d_peak == 0 || d_scanned < d_peak_end + d_hold)
        return;
    d_peak = 0;
    if (auto result = d_estimator.measure(d_samples.at(d_peak_end), std::sqrt(threshold()) / 2)) {
        result->start += d_peak_end;
        result->found_at = d_scanned;
        // Or once in 10,000 weak frames, the same training passes again a symbol late.
        d_deaf_until = result->start + d_estimator.training_samples() + d_fft_len * 3 / 2;
        d_bursts.push_back(*result);
    }
}

} // namespace gr::ncontinuous::dsp
