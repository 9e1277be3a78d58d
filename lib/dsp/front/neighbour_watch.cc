// SPDX-License-Identifier: GPL-3.0-or-later
#include "neighbour_watch.h"

#include "dsp/core/numeric.h"
#include "periodogram.h"

#include <algorithm>
#include <numeric>
#include <utility>

namespace gr::ncontinuous::dsp {
namespace {

/// Looks for which the filter outlasts a neighbour, which may only be pausing: 65,000 symbols.
constexpr int filter_looks = 1024;
constexpr int trial_looks = 64;
/// Of the power in our channel. Less leaks under -35 dB onto the carriers, and blinds nothing.
constexpr double harmless_share = 0.1;
constexpr double depth_memory = 0.75;
constexpr int min_stretch = 8;     // subbands over which a neighbour's level is taken
constexpr float max_far_snr = 1e4; // 40 dB
constexpr float in_use_snr = 1.8F; // signal and noise over noise: an Es/N0 of -1 dB
constexpr double quartile = 0.25;

/// The logarithm of a ratio of two levels that is at least this, and so many times its scatter.
double log_threshold(double least, double deviations, double subbands)
{
    return std::max(std::log(least),
                    deviations / std::sqrt(periodogram::subband_freedom * subbands));
}

double total(const std::vector<float>& values)
{
    return std::accumulate(values.begin(), values.end(), 0.0);
}

} // namespace

neighbour_watch::neighbour_watch(const band_plan& plan)
    : d_plan(plan), d_min_shift(-plan.fft_len / 2 - 1 - plan.whole().first),
      d_max_shift(plan.fft_len / 2 + 1 - plan.whole().last),
      d_far_shift(0.75 * plan.whole().count() + plan.stop_margin / 2), d_log_sums(plan.fft_len + 4)
{
    // The inner half of a wide guard, which a neighbour that comes too close still leaves free.
    const int first = band_plan::pass_margin + 1;
    const int free = static_cast<int>(plan.stop_margin) - band_plan::pass_margin;
    d_guard_len = std::max(std::min(free, 6), free / 2);
    const auto stop = static_cast<int>(std::ceil(plan.stop_margin));
    for (const auto gap : plan.gaps) {
        const int length = std::max(1, (gap.last - gap.first) / 2 - stop + 1);
        d_sides.push_back({gap.first + first, gap.first + stop, length});
        d_sides.push_back(
            {gap.last - first - d_guard_len + 1, gap.last - stop - length + 1, length});
    }
    for (int k = 0; k < plan.fft_len; ++k)
        d_own.push_back(plan.is_own(2 * k < plan.fft_len ? k : k - plan.fft_len));
    d_in_use = std::max(-d_min_shift, d_max_shift) <= d_far_shift; // then it matters to nothing
}

double neighbour_watch::max_cfo() const
{
    return filtering() ? d_plan.stop_margin
           : d_in_use  ? d_plan.whole().count() - 1
                       : d_plan.fft_len;
}

double neighbour_watch::sum(const buffer<float>& subbands, int first, int count) const
{
    const auto begin = subbands.begin() + d_plan.place(first);
    const auto before_wrap = std::min<ptrdiff_t>(count, subbands.end() - begin);
    return std::accumulate(begin, begin + before_wrap, 0.0) +
           std::accumulate(subbands.begin(), subbands.begin() + (count - before_wrap), 0.0);
}

void neighbour_watch::update(const buffer<float>& subbands, const buffer<float>& background)
{
    if (d_sides.empty())
        return;
    if (!d_in_use) {
        divide(background, 0);
        d_in_use = quantile(d_inside, quartile) > in_use_snr * quantile(d_outside, quartile);
    }
    if (d_in_use && on_trial()) {
        d_trial_looks = 0;
        d_moved = false;
    }
    // The filter stops any tone, but would cut a signal that has moved. The canceller does not.
    const bool neighbour = sees_neighbour(d_moved ? background : subbands, background);
    shape seen = neighbour || filtering() || d_moved ? match_shape(background) : shape::unknown;
    // On a small grid, noise can move the shape for one look.
    const bool away = filtering() && seen == shape::moved;
    if (!std::exchange(d_seemed_away, away) && away) {
        seen = shape::unknown;
        d_unsure = true;
    }

    d_filter_looks = std::max(0, d_filter_looks - 1);
    d_trial_looks = seen == shape::far ? trial_looks : std::max(0, d_trial_looks - 1);
    if (seen != shape::unknown)
        d_moved = seen != shape::in_place;
    const bool doubted = std::exchange(d_doubted, false);
    if (seen == shape::moved || seen == shape::far) {
        d_filter_looks = 0;
    } else if (neighbour && d_moved && !doubted) {
        d_doubted = d_unsure = true; // a fade can carve a valley into our own signal
    } else if (neighbour) {
        d_filter_looks = filter_looks;
        d_trial_looks = 0;
        d_moved = false;
    }
}

bool neighbour_watch::sees_neighbour(const buffer<float>& subbands, const buffer<float>& background)
{
    double own = 0;
    for (const auto channel : d_plan.channels)
        own += sum(background, channel.first, channel.count());
    const double at_once = log_threshold(3, 8, d_guard_len);
    const double on_average = log_threshold(2.5, 3, d_guard_len);
    bool seen = false;
    d_unsure = false;
    for (side& one : d_sides) {
        const int stretch = std::min(std::max(d_guard_len, min_stretch), one.stop_len);
        double power = 0;
        double most = 0;
        for (int first = 0; first < one.stop_len; first += stretch) {
            const double part =
                sum(subbands, one.stop + std::min(first, one.stop_len - stretch), stretch);
            power += part;
            most = std::max(most, part / stretch);
        }
        const double valley = sum(background, one.guard, d_guard_len) / d_guard_len;
        const double depth = power > harmless_share * own ? std::log(most / valley) : 0;
        one.depth += (1 - depth_memory) * (std::clamp(depth, 0.0, at_once) - one.depth);
        seen |= depth > at_once || std::min(depth, one.depth) > on_average;
        d_unsure |= depth > on_average && !filtering();
    }
    return seen;
}

/// Sorts the subbands into those under the channels, moved by `shift`, and the rest.
void neighbour_watch::divide(const buffer<float>& subbands, int shift)
{
    d_inside.clear();
    d_outside.clear();
    for (int k = 0, place = d_plan.place(shift); k < d_plan.fft_len; ++k) {
        (d_own[k] ? d_inside : d_outside).push_back(subbands[place]);
        place = place + 1 == d_plan.fft_len ? 0 : place + 1;
    }
}

/// By the sum of logarithms, which asks for power under every carrier.
int neighbour_watch::likeliest_shift(const buffer<float>& background)
{
    const int lowest = -d_plan.fft_len / 2 - 1;
    for (size_t i = 1; i < d_log_sums.size(); ++i)
        d_log_sums[i] =
            d_log_sums[i - 1] +
            std::log(background[d_plan.place(lowest + static_cast<int>(i) - 1)] + 1e-37F);
    int best = 0;
    double most = std::numeric_limits<double>::lowest();
    for (int shift = d_min_shift; shift <= d_max_shift; ++shift) {
        double fit = 0;
        for (const auto channel : d_plan.channels)
            fit += d_log_sums[channel.last + 1 + shift - lowest] -
                   d_log_sums[channel.first + shift - lowest];
        if (fit > most) {
            most = fit;
            best = shift;
        }
    }
    return best;
}

neighbour_watch::shape neighbour_watch::match_shape(const buffer<float>& background)
{
    const int shift = likeliest_shift(background);
    divide(background, shift);
    const auto inside = static_cast<double>(d_inside.size());
    const auto outside = static_cast<double>(d_outside.size());
    const double power = total(d_inside);
    const double level = quantile(d_inside, quartile);
    const double noise = quantile(d_outside, quartile); // half its mean
    // Under Rayleigh fading the lower quartile is 0.29 of the mean.
    const bool fills = level > 0.1 * power / inside &&
                       std::log(level / noise) > log_threshold(2, 8, std::min(inside, outside));
    if (!fills || total(d_outside) - 2 * noise * outside > power)
        return shape::unknown;
    if (std::abs(shift) <= std::max(3.0, d_plan.stop_margin / 2))
        return shape::in_place;

    double left_behind = 0; // above noise, or a plain signal's sidelobes
    for (int k = 0; k < d_plan.fft_len; ++k)
        if (d_own[k] && !d_own[d_plan.place(k - shift)])
            left_behind += background[k] - std::max(3 * noise, level / 5);
    if (left_behind > 0)
        return shape::unknown;
    if (std::abs(shift) <= d_far_shift)
        return shape::moved;
    return d_in_use || level > max_far_snr * noise ? shape::unknown : shape::far;
}

} // namespace gr::ncontinuous::dsp
