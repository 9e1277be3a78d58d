// SPDX-License-Identifier: GPL-3.0-or-later
// Sums may be reordered: each runs over one symbol.
#include "combiner.h"

#include "dsp/core/simd.h"
#include "misfit.h"

#include <cstring>
#include <utility>

namespace gr::ncontinuous::dsp {

combiner::combiner(const resource_map& map, int antennas)
    : levels(antennas), d_expected(padded(map.carriers.size()))
{
    d_sums.resize(d_expected.size());
    const int centre = map.carriers[map.active[map.active.size() / 2]];
    for (const int k : map.carriers)
        d_offsets.push_back(static_cast<float>(k - centre));
    d_offsets.resize(d_expected.size());
}

std::array<float, 2> combine(const cfloat* received, const cfloat* channel, const float* weights,
                             bool is_first, equalized& sums)
{
    const auto sum = [&](auto first) {
        return simd::run([y = floats(received), h = floats(channel), weights,
                          x = floats(sums.points.data()), snr = sums.snr.data(),
                          count = sums.count(), first](auto) {
            float own_snr = 0, own_power = 0;
            NCONTINUOUS_NO_OVERLAP
            for (ptrdiff_t i = 0; i < count; ++i) {
                const float a = weights[i] * h[2 * i], b = weights[i] * h[2 * i + 1];
                const float before = first ? 1e-30F : snr[i];
                const float power = h[2 * i] * h[2 * i] + h[2 * i + 1] * h[2 * i + 1];
                const float total = snr[i] = before + weights[i] * power;
                own_snr += weights[i] * power;
                own_power += power;
                const float re = (first ? 0 : before * x[2 * i]) + a * y[2 * i] + b * y[2 * i + 1];
                const float im =
                    (first ? 0 : before * x[2 * i + 1]) + a * y[2 * i + 1] - b * y[2 * i];
                x[2 * i] = re * (1 / total);
                x[2 * i + 1] = im * (1 / total);
            }
            return std::array{own_snr, own_power};
        });
    };
    return is_first ? sum(std::true_type()) : sum(std::false_type());
}

void combiner::add(int antenna, const cfloat* received, const cfloat* channel, const float* weights)
{
    const auto [snr, power] =
        combine(received, channel, weights, std::exchange(d_empty, false), d_sums);
    if (!std::isfinite(snr + power))
        return;
    d_snr += snr;
    ++levels[antenna].symbols;
    levels[antenna].snr += snr;
    levels[antenna].power += power;
    if (keeps_channels)
        levels[antenna].channel.assign(channel, channel + d_sums.count());
}

void combiner::follow_decisions(const symbol_map& symbol, int bits)
{
    nearest_points(d_sums, bits, d_expected.data());
    for (const int place : symbol.pilots)
        d_expected[place] = symbol.known[place];
    const auto seen = measure_misfit(d_sums.points.data(), d_expected.data(), d_sums.snr.data(),
                                     d_offsets.data(), d_sums.count(), 1);
    if (!seen)
        return;
    simd::run([x = floats(d_sums.points.data()), offsets = d_offsets.data(), count = d_sums.count(),
               phase = static_cast<float>(seen->phase - seen->slope * seen->centroid),
               slope = static_cast<float>(seen->slope)](auto) {
        NCONTINUOUS_NO_OVERLAP
        for (ptrdiff_t i = 0; i < count; ++i) {
            const float sine = phase + slope * offsets[i], cosine = 1 - sine * sine / 2;
            const float re = x[2 * i], im = x[2 * i + 1];
            x[2 * i] = re * cosine + im * sine;
            x[2 * i + 1] = im * cosine - re * sine;
        }
    });
}

void combiner::read(const symbol_map& symbol, int bits, equalized& data)
{
    if (std::exchange(d_empty, true))
        std::fill(d_sums.snr.begin(), d_sums.snr.end(), 0);
    const size_t needed = !hasty || bits < 4 ? 0
                                             : (symbol.data.size() + symbol.pilots.size()) *
                                                   ((1U << bits) - 1) * 3 / 4;
    const bool unsure = std::exchange(d_snr, 0.0F) < static_cast<float>(needed);
    skipped = skipped || unsure;
    if (bits > 0 && !unsure)
        follow_decisions(symbol, bits);
    data.resize(symbol.data.size());
    const cfloat* all_points = d_sums.points.data();
    const float* all_snr = d_sums.snr.data();
    cfloat* point = data.points.data();
    float* snr = data.snr.data();
    for (const int place : symbol.data) {
        std::memcpy(point++, &all_points[place], sizeof(cfloat));
        *snr++ = all_snr[place];
    }
}

} // namespace gr::ncontinuous::dsp
