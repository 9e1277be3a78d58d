// SPDX-License-Identifier: GPL-3.0-or-later
#include "signal_level.h"

#include "periodogram.h"

#include <algorithm>

namespace gr::ncontinuous::dsp {
namespace {

constexpr size_t max_ranked = 128; // carriers: enough for a quantile
// How far wide interferers lie above our signal: further than fading takes it, and not as far as
// it lies above its own notches.
constexpr float least_rise = 100;
constexpr float most_rise = 5e4F;
constexpr float plateau_over_noise = 4;
constexpr float margin_memory = 0.875F;

} // namespace

signal_level::signal_level(const band_plan& plan)
{
    for (const int k : plan.carriers)
        d_places.push_back(plan.place(k));
    for (int i = 0; i < 3; ++i) {
        d_margins[0][i] = plan.place(plan.whole().first - 2 - i);
        d_margins[1][i] = plan.place(plan.whole().last + 2 + i);
    }
}

/// The level that a fifth of all carriers reach among those below the limit, or 0.
float signal_level::fifth_below(const buffer<float>& subbands, float limit)
{
    const size_t step = 1 + (d_places.size() - 1) / max_ranked;
    d_ranked.clear();
    for (size_t i = 0; i < d_places.size(); i += step)
        if (subbands[d_places[i]] <= limit)
            d_ranked.push_back(subbands[d_places[i]]);
    const double fifth = 0.2 * static_cast<double>(d_places.size()) / static_cast<double>(step);
    const auto count = static_cast<double>(d_ranked.size());
    return count > fifth ? quantile(d_ranked, 1 - fifth / count) : 0;
}

bool signal_level::spans_band(const buffer<float>& subbands, float limit) const
{
    const auto high = [&](int place) { return subbands[place] > limit; };
    const auto edge = static_cast<ptrdiff_t>(d_places.size() / 32 + 1);
    return std::any_of(d_places.begin(), d_places.begin() + edge, high) &&
           std::any_of(d_places.end() - edge, d_places.end(), high);
}

float signal_level::of(const buffer<float>& subbands)
{
    float noise = INFINITY;
    for (size_t side = 0; side < d_margins.size(); ++side) {
        float power = 0;
        for (const int place : d_margins[side])
            power += subbands[place] / 3;
        float& mean = d_margin_powers[side];
        mean = margin_memory * std::min(mean, 10 * power) + (1 - margin_memory) * power;
        noise = std::min(noise, std::max(mean, power));
    }
    float level = fifth_below(subbands, INFINITY);
    if (!spans_band(subbands, level / 30)) {
        const float lower = fifth_below(subbands, level / 30);
        if (lower > std::max(plateau_over_noise * noise, level / most_rise) &&
            lower < level / least_rise)
            level = lower;
    }
    for (int pass = 0; pass < 2; ++pass) {
        const auto above = [&](int place) { return subbands[place] > excess * level; };
        if (std::none_of(d_places.begin(), d_places.end(), above))
            break;
        level = fifth_below(subbands, excess / 2 * level);
    }
    return level;
}

} // namespace gr::ncontinuous::dsp
