// SPDX-License-Identifier: GPL-3.0-or-later
#include "signal_level.h"

#include "dsp/core/numeric.h"
#include "periodogram.h"

#include <algorithm>

namespace gr::ncontinuous::dsp {
namespace {

constexpr size_t max_ranked = 128; // carriers: enough for a quantile
// How far wide interferers lie above our signal: further than fading takes it, and not as far as
// it lies above its own notches.
constexpr float least_rise = 100;
constexpr float least_rise_at_edge = 400; // where our own signal usually is
constexpr float most_rise = 5e4F;
constexpr float plateau_over_noise = 4;
constexpr int wide_calls = 64; // for which a verdict lasts, since it needs our signal to be there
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

bool signal_level::is_interferer(float top) const
{
    return d_wide_calls > 0 && top > d_wide_top / 5 && top < 5 * d_wide_top;
}

int signal_level::edges_above(const buffer<float>& subbands, float limit) const
{
    const auto high = [&](int place) { return subbands[place] > limit; };
    const auto edge = static_cast<ptrdiff_t>(d_places.size() / 32 + 1);
    return (std::any_of(d_places.begin(), d_places.begin() + edge, high) ? 1 : 0) +
           (std::any_of(d_places.end() - edge, d_places.end(), high) ? 1 : 0);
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
    d_top = fifth_below(subbands, INFINITY);
    d_inside = edges_above(subbands, d_top / least_rise) == 0;
    d_wide_calls = std::max(d_wide_calls - 1, 0);
    if (const int edges = edges_above(subbands, d_top / 30); edges < 2) {
        const float lower = fifth_below(subbands, d_top / 30);
        if (lower > std::max(plateau_over_noise * noise, d_top / most_rise) &&
            lower < d_top / (edges == 0 ? least_rise : least_rise_at_edge)) {
            d_wide_top = d_top;
            d_wide_level = lower;
            d_wide_calls = wide_calls;
        }
    }
    float level = d_top;
    if (is_interferer(d_top))
        level = std::max(d_wide_level, fifth_below(subbands, d_top / 30));
    for (int pass = 0; pass < 4; ++pass) {
        const auto above = [&](int place) { return subbands[place] > excess * level; };
        if (std::none_of(d_places.begin(), d_places.end(), above))
            break;
        level = fifth_below(subbands, excess / 2 * level);
    }
    return level;
}

} // namespace gr::ncontinuous::dsp
