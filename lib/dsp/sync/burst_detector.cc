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

burst_detector::burst_detector(const numerology& grid, const std::vector<cfloat>& training,
                               int antennas)
    : d_fft_len(grid.fft_len()),
      d_antennas(antennas, {sample_history(5 * d_fft_len, std::max(20 * d_fft_len, 4096), 1),
                            training_metric(grid),
                            {},
                            {}}),
      d_block_len(d_antennas[0].metric.block_len()), d_estimator(grid, training),
      d_hold(round_up(d_estimator.reach(), d_block_len)),
      d_white_scatter(2 / static_cast<float>(d_fft_len)),
      d_data_scatter(2 / static_cast<float>(grid.carrier_count())), d_scatter(d_white_scatter)
{
}

void burst_detector::limit_cfo(int index, double spacings)
{
    d_antennas[index].max_cfo = spacings;
    for (const antenna& one : d_antennas)
        spacings = std::min(spacings, one.max_cfo);
    d_estimator.limit_cfo(spacings);
}

void burst_detector::set_removed_image(int index, cfloat image)
{
    if (std::exchange(d_antennas[index].removed_image, image) != image)
        d_antennas[index].image_changed_at = end();
}

int burst_detector::push(const antenna_pointers<const cfloat>& samples, int count)
{
    for (size_t a = 0; a < d_antennas.size(); ++a) {
        count = d_antennas[a].samples.make_room(count);
        d_antennas[a].samples.append(samples.at(a), count);
    }
    while (d_scanned + d_block_len <= end()) {
        const int blocks = std::min(training_metric::max_blocks,
                                    static_cast<int>(end() - d_scanned) / d_block_len);
        const float* metric = next_metric(blocks);
        for (int i = 0; i < blocks; ++i) {
            d_scanned += d_block_len;
            if (metric[i] > threshold() || d_peak > 0)
                follow_peak(metric[i]);
            if (d_scanned >= d_next_step)
                follow_scatter(i);
        }
    }
    return count;
}

const float* burst_detector::next_metric(int blocks)
{
    d_joint_metric.fill(0);
    for (antenna& one : d_antennas) {
        const float* own = one.metric.next(one.samples.at(d_scanned), blocks);
        if (d_antennas.size() == 1)
            return own;
        for (int i = 0; i < blocks; ++i)
            d_joint_metric[i] = std::max(d_joint_metric[i], own[i]);
    }
    for (int i = 0; i < blocks; ++i) {
        cfloat first;
        cfloat second;
        for (const antenna& one : d_antennas) {
            first += one.metric.earlier_likeness(i);
            second += one.metric.likeness(i);
        }
        // At this scale it scatters in noise as one antenna's does.
        const float sum =
            -(first * std::conj(second)).real() / static_cast<float>(d_antennas.size());
        d_joint_metric[i] = std::max(d_joint_metric[i], sum);
    }
    return d_joint_metric.data();
}

int burst_detector::pull(const antenna_pointers<cfloat>& out, int room)
{
    const int64_t first = d_pulled;
    while (d_pulled < first + room && ready()) {
        if (!d_bursts.empty() && d_position == d_bursts.front().found_at) {
            const burst& next = d_bursts.front();
            d_position = next.start;
            for (size_t a = 0; a < d_antennas.size(); ++a)
                d_antennas[a].correction = next.corrections[a];
            d_marks.push_back({d_pulled, d_position, next.cfo});
            d_bursts.pop_front();
        }
        const int64_t last = d_bursts.empty() ? end() : d_bursts.front().found_at;
        const auto count = static_cast<int>(std::min(last - d_position, first + room - d_pulled));
        for (size_t a = 0; a < d_antennas.size(); ++a)
            give(d_antennas[a], count, out.at(a) + (d_pulled - first));
        d_position += count;
        d_pulled += count;
    }
    return static_cast<int>(d_pulled - first);
}

void burst_detector::give(antenna& one, int count, cfloat* out) const
{
    const bool changes =
        one.image_changed_at >= d_position && one.image_changed_at < d_position + count;
    const int before = changes ? static_cast<int>(one.image_changed_at - d_position) : count;
    one.correction.apply(one.samples.at(d_position), before, out);
    if (!changes)
        return;
    one.correction = iq_map::removing_dc(-one.correction.offset);
    one.correction.apply(one.samples.at(d_position + before), count - before, out + before);
}

float burst_detector::threshold() const
{
    return threshold_over_scatter * d_scatter;
}

void burst_detector::follow_scatter(int block)
{
    float seen = 0;
    for (const antenna& one : d_antennas)
        seen += std::norm(one.metric.likeness(block)) / static_cast<float>(d_antennas.size());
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
    antenna_pointers<const cfloat> ends;
    for (const antenna& one : d_antennas)
        ends.push_back(one.samples.at(d_peak_end));
    const auto antennas = static_cast<float>(ends.size());
    if (auto result = d_estimator.measure(ends, std::sqrt(threshold() / antennas) / 2)) {
        result->start += d_peak_end;
        result->found_at = d_scanned;
        // Or once in 10,000 weak frames, the same training passes again a symbol late.
        d_deaf_until = result->start + d_estimator.training_samples() + d_fft_len * 3 / 2;
        d_bursts.push_back(*result);
    }
}

} // namespace gr::ncontinuous::dsp
