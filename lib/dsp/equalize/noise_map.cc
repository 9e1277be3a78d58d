// SPDX-License-Identifier: GPL-3.0-or-later
// Sums may be reordered: each runs over a span that the frame fixes.
#include "noise_map.h"

#include "dsp/core/numeric.h"
#include "dsp/core/simd.h"

#include <algorithm>

namespace gr::ncontinuous::dsp {
namespace {

constexpr int reach = 4; // of the short windows, to each side
// Of log2 of an exponential variable: its deviation, and how far its mean is under log2 of the
// mean.
constexpr float log_deviation = 1.85F;
constexpr float log_bias = 0.83F;
/// Deviations by which a window must stand out. One in 500 does by chance.
constexpr float standing_out = 2.5F;
/// An element is given at least this share of its own residual, which bounds the LLR of an outlier.
constexpr float own_share = 1 / 6.0F;

} // namespace

float map_noise(float* values, int rows, int width, const std::vector<int>& active)
{
    const auto count = static_cast<int>(active.size());
    const size_t size = static_cast<size_t>(rows) * count;
    buffer<float> powers(size), logs(size), local(size), over_time(count);
    for (int t = 0; t < rows; ++t)
        for (int i = 0; i < count; ++i) {
            const float power = values[t * width + active[i]];
            powers[t * count + i] = power < 1e12F ? power + 1e-12F : 1e12F;
        }
    simd::run([&](auto) {
        for (size_t i = 0; i < size; ++i)
            logs[i] = rough_log2(powers[i]) + log_bias;
        for (size_t first = 0; first < size; first += count) {
            float* means = &local[first];
            for (int i = reach; i < count - reach; ++i) {
                float sum = 0;
#pragma GCC unroll 9
                for (int j = -reach; j <= reach; ++j)
                    sum += logs[first + i + j];
                means[i] = sum * (1.0F / (2 * reach + 1));
            }
            std::fill_n(means, reach, means[reach]);
            std::fill_n(means + count - reach, reach, means[count - reach - 1]);
        }
    });
    std::vector<float> sample;
    for (size_t i = 0; i < size; i += size / 256 | 1)
        sample.push_back(local[i]);
    const float usual =
        quantile(sample, 0.25) + 0.67F * log_deviation / std::sqrt(2.0F * reach + 1);
    const auto limit = [=](int values) {
        return usual + standing_out * log_deviation / std::sqrt(static_cast<float>(values));
    };

    // `local` becomes the variance where that stands out, and 0 elsewhere.
    float quiet_sum = 0, quiet_count = 0;
    const int symbols = std::min(rows, 2 * reach + 1);
    for (int t = 0; t < rows; ++t)
        simd::run([&, row = &logs[t * count], found = &local[t * count], power = &powers[t * count],
                   above = &logs[std::clamp(t - reach, 0, rows - symbols) * count],
                   sums = over_time.data(), few_carriers = limit(2 * reach + 1),
                   few_symbols = limit(symbols), count](auto) {
            float whole = 0, sum = 0, quiet = 0;
            for (int i = 0; i < count; ++i) {
                whole += row[i];
                sums[i] = 0;
            }
            whole /= static_cast<float>(count);
            const float click = whole > limit(count) ? rough_exp2(whole) : 0,
                        ceiling = 8 * rough_exp2(usual);
            for (int j = 0; j < symbols; ++j)
                for (int i = 0; i < count; ++i)
                    sums[i] += above[j * count + i] * (1 / static_cast<float>(symbols));
            for (int i = 0; i < count; ++i) {
                const float keyed = found[i] > few_carriers ? rough_exp2(found[i]) : 0;
                const float steady = sums[i] > few_symbols ? rough_exp2(sums[i]) : 0;
                found[i] = std::max(click, std::max(keyed, steady));
                sum += found[i] > 0 ? 0 : std::min(power[i], ceiling);
                quiet += found[i] > 0 ? 0.0F : 1.0F;
            }
            quiet_sum += sum;
            quiet_count += quiet;
        });
    const float level = quiet_count > 0 ? quiet_sum / quiet_count : rough_exp2(usual);
    for (int t = 0; t < rows; ++t)
        for (int i = 0; i < count; ++i)
            values[t * width + active[i]] =
                std::max({level, local[t * count + i], own_share * powers[t * count + i]});
    return 1 - quiet_count / static_cast<float>(size);
}

} // namespace gr::ncontinuous::dsp
