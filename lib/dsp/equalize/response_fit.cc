// SPDX-License-Identifier: GPL-3.0-or-later
// Sums may be reordered: each runs over one symbol.
#include "response_fit.h"

#include "dsp/core/phase_ramp.h"
#include "dsp/core/require.h"
#include "dsp/core/simd.h"

#include <algorithm>
#include <numeric>

namespace gr::ncontinuous::dsp {
namespace {

constexpr int min_carriers = 8;
/// A polynomial is worth its noise if it holds so many times the noise's power, on average. Two
/// would break even, and the rest guards against a run of noise among the many that are tried.
constexpr float price = 2.5F;

} // namespace

response_fit::polynomials::polynomials(const std::vector<float>& offsets)
    : offsets(offsets), by_carrier(offsets.size() * max_stretch), by_degree(by_carrier)
{
    const auto count = static_cast<int>(offsets.size());
    std::vector<std::vector<double>> found;
    std::vector<double> next(count, 1);
    for (int degree = 0; degree < count; ++degree) {
        for (int pass = 0; pass < 2; ++pass) // once leaves too much rounding error
            for (const auto& lower : found) {
                const double overlap =
                    std::inner_product(next.begin(), next.end(), lower.begin(), 0.0);
                for (int i = 0; i < count; ++i)
                    next[i] -= overlap * lower[i];
            }
        const double size =
            std::sqrt(std::inner_product(next.begin(), next.end(), next.begin(), 0.0));
        for (double& value : next)
            value /= size;
        found.push_back(next);
        for (int i = 0; i < count; ++i) {
            // The tails of high degrees would make denormal products, which are slow.
            by_carrier[i * max_stretch + degree] = by_degree[degree * max_stretch + i] =
                std::abs(next[i]) > 1e-9 ? static_cast<float>(next[i]) : 0;
            next[i] *= offsets[i];
        }
    }
}

response_fit::response_fit(int fft_len, const resource_map& map)
    : d_fft_len(fft_len), d_step(fft_len), d_places(map.active), d_sorted(d_places.size()),
      d_ramp(d_sorted)
{
    const auto count = static_cast<int>(d_places.size());
    require(count >= min_carriers, "channel estimation needs at least ", min_carriers,
            " carriers, not ", count);
    const auto carrier = [&](int i) { return map.carriers[d_places[i]]; };
    for (int i = 1; i < count; ++i)
        d_step = std::min(d_step, carrier(i) - carrier(i - 1));
    for (int i = 1; i < count; ++i)
        d_adjacent.push_back(carrier(i) - carrier(i - 1) == d_step ? 1 : 0);

    std::shared_ptr<const polynomials> basis;
    for (int first = 0, end = min_carriers; end <= count; ++end) {
        // A wide gap ends a stretch: no polynomial of low degree joins its two sides.
        if (end < count && (carrier(end) - carrier(end - 1) <= 4 * d_step ||
                            std::min(end - first, count - end) < min_carriers))
            continue;
        for (int left = divide_up(end - first, max_stretch); left > 0; --left) {
            const int length = (end - first) / left;
            std::vector<float> offsets(length);
            for (int i = 0; i < length; ++i)
                offsets[i] = static_cast<float>(carrier(first + i) - carrier(first));
            if (!basis || basis->offsets != offsets)
                basis = std::make_shared<polynomials>(offsets);
            d_stretches.push_back({first, length, basis});
            first += length;
        }
    }
}

/// The sum of a matrix's first rows, each times its weight.
response_fit::parts response_fit::mix_rows(const buffer<float>& matrix, int rows,
                                           const parts& weights)
{
    return simd::run([matrix = matrix.data(), rows, &weights](auto lanes) {
        parts sums;
        for (int first = 0; first < max_stretch; first += 4 * lanes) {
            simd::vec<float, lanes> sum[2][4] = {};
            for (int row = 0; row < rows; ++row) {
#pragma GCC unroll 8
                for (int i = 0; i < 8; ++i)
                    sum[i % 2][i / 2] +=
                        simd::at<lanes>(matrix + row * max_stretch + first + i / 2 * lanes) *
                        weights[i % 2][row];
            }
#pragma GCC unroll 8
            for (int i = 0; i < 8; ++i)
                simd::at<lanes>(&sums[i % 2][first + i / 2 * lanes]) = sum[i % 2][i / 2];
        }
        return sums;
    });
}

cfloat response_fit::step_between_neighbours(const cfloat* estimate)
{
    for (size_t i = 0; i < d_places.size(); ++i)
        d_sorted[i] = estimate[d_places[i]];
    return simd::run([x = floats(d_sorted.data()), adjacent = d_adjacent.data(),
                      count = static_cast<int>(d_adjacent.size())](auto) {
        float dot = 0, cross = 0, power = 0;
        for (int i = 0; i < count; ++i) {
            const float a = x[2 * i], b = x[2 * i + 1], c = x[2 * i + 2], d = x[2 * i + 3];
            dot += adjacent[i] * (a * c + b * d);
            cross += adjacent[i] * (a * d - b * c);
            power += adjacent[i] * (a * a + b * b + c * c + d * d);
        }
        return cfloat(dot, cross) * (2 / power);
    });
}

/// Keeps as many degrees as make the least of the power that is dropped, plus a cost for each.
void response_fit::cut(float cost)
{
    float dropped = 0, kept = 0;
    for (stretch& part : d_stretches) {
        float least = HUGE_VALF;
        part.kept = part.most_degrees();
        for (int degrees = 1; cost > 0 && degrees <= part.most_degrees() &&
                              cost * static_cast<float>(degrees) < least;
             ++degrees)
            if (const float loss = part.tail[degrees] + cost * static_cast<float>(degrees);
                loss < least) {
                least = loss;
                part.kept = degrees;
            }
        dropped += part.tail[part.kept];
        kept += static_cast<float>(part.kept);
    }
    d_noise = dropped / (static_cast<float>(d_places.size()) - kept);
    d_kept_share = kept / static_cast<float>(d_places.size());
}

void response_fit::fit(const cfloat* estimate, const cfloat* guide, cfloat* channel)
{
    const double slope = -std::arg(step_between_neighbours(guide)) / (2 * pi * d_step);
    d_delay = std::isfinite(slope) ? slope * d_fft_len : 0;
    parts level{};
    for (stretch& part : d_stretches) {
        cfloat* ramp = &d_ramp[part.first];
        phase_ramp(part.basis->offsets.data(), part.count, 0, d_delay / d_fft_len, ramp);
        for (int i = 0; i < part.count; ++i) {
            const cfloat value = estimate[d_places[part.first + i]] * ramp[i];
            level[0][i] = value.real();
            level[1][i] = value.imag();
        }
        part.degrees = mix_rows(part.basis->by_carrier, part.count, level);
        float sum = 0;
        for (int i = part.count - 1; i >= 0; --i)
            part.tail[i] = sum += std::norm(cfloat(part.degrees[0][i], part.degrees[1][i]));
    }
    // The first measure of the noise rests on few degrees, so the next cut errs on the short side.
    for (const float cost : {0.0F, 2 * price, price})
        cut(cost * d_noise);
    for (stretch& part : d_stretches) {
        level = mix_rows(part.basis->by_degree, part.kept, part.degrees);
        for (int i = 0; i < part.count; ++i)
            channel[d_places[part.first + i]] =
                cfloat(level[0][i], level[1][i]) * std::conj(d_ramp[part.first + i]);
    }
}

} // namespace gr::ncontinuous::dsp
