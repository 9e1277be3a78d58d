// SPDX-License-Identifier: GPL-3.0-or-later
#include "band_plan.h"

#include "dsp/core/carrier_map.h"

namespace gr::ncontinuous::dsp {
namespace {

/// What the stop band must reach into the guard: the CFO, half a carrier, and a guard rounded down.
constexpr double neighbour_reach = band_plan::pass_margin + 0.9;
// The narrowest slope of the filter, in spacings and as a share of the band. It bounds the taps.
constexpr double min_slope = 1.5;
constexpr double min_slope_share = 1.0 / 512;

} // namespace

band_plan::band_plan(const numerology& grid)
    : fft_len(grid.fft_len()), carriers(rising(grid.carriers())),
      stop_margin(std::max(grid.carrier_count() / 9.0 - neighbour_reach,
                           pass_margin + std::max(min_slope, min_slope_share * fft_len)))
{
    channels.push_back({carriers.front(), carriers.front()});
    for (const int k : carriers) {
        if (k - channels.back().last > 2 * stop_margin) {
            gaps.push_back({channels.back().last, k});
            channels.push_back({k, k});
        }
        channels.back().last = k;
    }
    if (carriers.front() + fft_len - carriers.back() > 2 * stop_margin)
        gaps.push_back({carriers.back(), carriers.front() + fft_len});
}

bool band_plan::is_own(int frequency) const
{
    return std::any_of(channels.begin(), channels.end(),
                       [=](span one) { return one.first <= frequency && frequency <= one.last; });
}

} // namespace gr::ncontinuous::dsp
