// SPDX-License-Identifier: GPL-3.0-or-later
#include "line_finder.h"

#include "dsp/core/numeric.h"

#include <algorithm>

namespace gr::ncontinuous::dsp {
namespace {

// A tone with the power of one carrier has a height of 2.7. Noise reaches 24 once in 10^6 bins.
constexpr float height_at_once = 24;
constexpr float height_on_average = 9;
constexpr float height_to_look_again = 5;
constexpr float max_averaged_height = 16; // so that it takes three looks
constexpr float height_memory = 0.75F;
/// Over the carriers' median: a weaker line does no harm, wherever it is.
constexpr float least_power = 4;
constexpr int line_reach = 2; // subbands that the window spreads a strong line over
constexpr int side_len = 4;   // subbands in each of the two stretches on either side
constexpr int min_run = line_reach + 2 * side_len + 2; // carriers that surely fill one side

} // namespace

line_finder::line_finder(const band_plan& plan)
    : d_plan(plan), d_searched(plan.fft_len, true),
      d_heights(size_t{periodogram::bins_per_subband} * plan.fft_len)
{
    const std::vector<int>& carriers = plan.carriers;
    for (size_t first = 0, end = 1; first < carriers.size(); first = end++) {
        while (end < carriers.size() && carriers[end] == carriers[end - 1] + 1)
            ++end;
        for (int k = carriers[first] - line_reach; k <= carriers[end - 1] + line_reach; ++k)
            if (end - first < min_run)
                d_searched[d_plan.place(k)] = false;
    }
    // Some tens of carriers are enough for a median.
    for (size_t i = 0; i < carriers.size(); i += 1 + carriers.size() / 48)
        d_carrier_places.push_back(d_plan.place(carriers[i]));
}

/// The higher side counts, or a signal's edge would be a line. Of each side the lower stretch
/// counts, or one line would hide the next. But where both near stretches are high, this is a
/// crest of the channel between two nulls.
float line_finder::level_around(const buffer<float>& subbands, int subband) const
{
    const auto stretch = [&](int direction, int first) {
        float sum = 0;
        for (int i = first; i < first + side_len; ++i)
            sum += subbands[d_plan.place(subband + direction * i)];
        return sum / side_len;
    };
    const auto side = [&](int direction) {
        return std::min(stretch(direction, line_reach), stretch(direction, line_reach + side_len));
    };
    const float crest = std::min(stretch(1, line_reach), stretch(-1, line_reach));
    return std::max({side(1), side(-1), crest, d_harmless_power / least_power});
}

void line_finder::update(const periodogram& spectrum, float level)
{
    d_lines.clear();
    d_unsure = false;
    d_background = spectrum.subbands();
    for (float& height : d_heights)
        height = height > 1 ? height * height_memory : 0;
    d_ranked.clear();
    for (const int place : d_carrier_places)
        d_ranked.push_back(spectrum.subbands()[place]);
    d_harmless_power = least_power * std::max(quantile(d_ranked, 0.5), level / 2);

    const int size = spectrum.size();
    const float* power = spectrum.powers().data();
    for (int i = 0; i < size; ++i)
        if (power[i] > d_harmless_power && power[i] > power[i > 0 ? i - 1 : size - 1] &&
            power[i] >= power[i + 1 < size ? i + 1 : 0])
            examine(spectrum, 2 * i < size ? i : i - size);
    std::sort(d_lines.begin(), d_lines.end(), [](const auto& a, const auto& b) {
        return std::norm(a.amplitude) > std::norm(b.amplitude);
    });
}

void line_finder::examine(const periodogram& spectrum, int bin)
{
    const int size = spectrum.size();
    const int subband = (bin + size + 2) / periodogram::bins_per_subband;
    const cfloat peak = spectrum.bin(bin);
    const float level = level_around(spectrum.subbands(), subband);
    const float height = std::norm(peak) / std::max(level, 1e-12F * std::norm(peak));
    if (!(height > height_to_look_again) || !d_searched[d_plan.place(subband)])
        return;
    const auto average_at = [&](int index) -> float& { return d_heights[(index + size) % size]; };
    const float average = std::max({average_at(bin - 1), average_at(bin), average_at(bin + 1)}) +
                          (1 - height_memory) * std::min(height, max_averaged_height);
    average_at(bin) = average;
    if (height < height_at_once && average < height_on_average) {
        d_unsure |= average > height_to_look_again;
        return;
    }

    for (int k = subband - line_reach; k <= subband + line_reach; ++k)
        d_background[d_plan.place(k)] = std::min(d_background[d_plan.place(k)], level);
    const double below = -(spectrum.bin(bin - 1) / peak).real();
    const double above = -(spectrum.bin(bin + 1) / peak).real();
    const double offset = std::clamp(2 * (above - below) / (below + 2 + above), -0.6, 0.6) + 1e-9;
    const double gain = std::sin(pi * offset) / (pi * offset) / (1 - offset * offset);
    const spectral_line line{(bin + offset) / periodogram::bins_per_subband,
                             peak / static_cast<float>(bin % 2 == 0 ? gain : -gain), height};
    if (!is_dc(line))
        d_lines.push_back(line);
}

/// A line is DC if its frequency is within six deviations of zero, and its phase has stood still.
bool line_finder::is_dc(const spectral_line& line)
{
    if (std::abs(line.frequency) > std::min(0.8 / std::sqrt(line.height) + 1e-4, 0.25))
        return false;
    const float turn = std::arg(line.amplitude * std::conj(d_last_dc));
    if (d_last_dc != cfloat() && std::abs(turn) > 0.3F + 6 / std::sqrt(line.height))
        return false;
    if (d_last_dc == cfloat())
        d_last_dc = line.amplitude;
    return true;
}

} // namespace gr::ncontinuous::dsp
