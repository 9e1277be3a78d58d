// SPDX-License-Identifier: GPL-3.0-or-later
#include "lag_window.h"

#include "dsp/core/require.h"

#include <volk/volk.h>

#include <algorithm>

namespace gr::ncontinuous::dsp {
namespace {

constexpr int max_averaging = 4096;
constexpr int64_t max_window_len = 1 << 24;

int segment_length(const numerology& grid, int averaging)
{
    require(averaging >= lag_window::segments && averaging <= max_averaging, "averaging must be ",
            lag_window::segments, " to ", max_averaging, " symbols, not ", averaging);
    const auto symbols = static_cast<int>(grid.cp_pattern().size());
    const auto window_len = static_cast<int64_t>(
        grid.symbol_start(round_up(averaging, lag_window::segments * symbols)));
    require(window_len <= max_window_len, "averaging ", averaging, " symbols takes ", window_len,
            " samples on this grid, and the limit is ", max_window_len);
    return static_cast<int>(window_len / lag_window::segments);
}

} // namespace

lag_window::lag_window(const numerology& grid, int averaging)
    : d_lag(grid.fft_len()),
      d_oversampling(static_cast<float>(d_lag) / static_cast<float>(grid.carrier_count())),
      d_segment_len(segment_length(grid, averaging)),
      d_samples(segments * d_segment_len + d_lag, 2 * segments * d_segment_len),
      d_folds(segments, lag_fold(grid.symbol_start(grid.cp_pattern().size())))
{
}

int lag_window::push(const cfloat* samples, int count)
{
    const int64_t last = d_begin + int64_t{segments} * d_segment_len + d_lag;
    count = d_samples.make_room(std::min<int64_t>(count, last - d_samples.end()));
    d_samples.append(samples, count);
    while (d_samples.end() - d_folded >= d_segment_len + d_lag)
        fold(d_segment_len);
    return count;
}

void lag_window::end_input()
{
    if (d_samples.end() - d_folded > d_lag)
        fold(static_cast<int>(d_samples.end() - d_folded - d_lag));
}

void lag_window::fold(int count)
{
    const cfloat dc = d_dc[slot(d_folded)] = finite_mean(d_samples.at(d_folded), count);
    lag_fold& sums = d_folds[slot(d_folded)];
    sums.add(d_samples.at(d_folded), count, d_lag, dc);
    float energy = 0;
    volk_32f_accumulator_s32f(&energy, sums.energy.data(), sums.energy.size());
    const auto samples = static_cast<float>(count);
    // Ten times the variance of a mean of so many samples of the signal.
    d_dc_error[slot(d_folded)] = energy / samples * std::min(10 * d_oversampling / samples, 0.1F);
    d_folded += count;
}

void lag_window::advance()
{
    d_folds[slot(d_begin)].clear();
    d_begin = segment_end();
}

lag_sum lag_window::sum(int64_t first, int count, cfloat tone) const
{
    const int64_t last = std::min(first + count, d_folded);
    first = std::max(first, d_begin);
    if (first >= last)
        return {};
    lag_sum sum = sum_lag_products(d_samples.at(first), static_cast<int>(last - first), d_lag,
                                   d_dc[slot(first)]);
    // In the silence beside a signal, the error of the DC offset is all that correlates.
    if (sum.energy < d_dc_error[slot(first)] * static_cast<float>(last - first))
        return {{}, sum.energy};
    if (tone != cfloat()) {
        sum.correlation -= tone * static_cast<float>(last - first);
        sum.energy -= std::abs(tone) * static_cast<float>(last - first);
    }
    return sum;
}

} // namespace gr::ncontinuous::dsp
