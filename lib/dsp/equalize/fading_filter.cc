// SPDX-License-Identifier: GPL-3.0-or-later
#include "fading_filter.h"

#include "dsp/core/simd.h"

#include <algorithm>

namespace gr::ncontinuous::dsp {
namespace {

/// Of the power, in paths that the RMS spread does not tell of.
constexpr double late_share = 0.03;
/// Radians that such a path turns by over a stretch, for each standard deviation of its delay.
/// Eight shapes then hold it to two deviations.
constexpr double stretch_radians = 7.5;
constexpr double longest_stretch = 64;
/// Of the resonance. Clarke's spectrum alone would ask for less, and a single path for more.
constexpr double damping = 0.25;
/// On reversing, the variances grow by this: the way back meets the same measurements again.
constexpr float doubt = 8;

[[gnu::always_inline]] inline float total(const simd::vec<float, 8>& v)
{
    const auto pairs =
        simd::vec<float, 4>{v[0], v[1], v[2], v[3]} + simd::vec<float, 4>{v[4], v[5], v[6], v[7]};
    return (pairs[0] + pairs[2]) + (pairs[1] + pairs[3]);
}

} // namespace

void fading_filter::design(const resource_map& map, double delay, double late_delay, double doppler)
{
    const double radius = std::exp(-damping * doppler);
    const double a1 = 2 * radius * std::cos(doppler), a2 = -radius * radius;
    d_keep = static_cast<float>(a1 + a2);
    d_carry = static_cast<float>(-a2);
    d_walk = static_cast<float>((1 + a2) * ((1 - a2) * (1 - a2) - a1 * a1) / (1 - a2));
    d_change = static_cast<float>(2 * (1 - a1 / (1 - a2)));

    const int longest =
        static_cast<int>(std::clamp<double>(stretch_radians / late_delay, rank, longest_stretch));
    std::vector<double> correlation(longest);
    for (int i = 0; i < longest; ++i) {
        const double even = std::sqrt(3.0) * delay * i + 1e-9; // paths evenly spread, and a bell
        correlation[i] = (1 - late_share) * std::sin(even) / even +
                         late_share * std::exp(-late_delay * late_delay * i * i / 2);
    }
    d_stretches.clear();
    d_shapes.assign(map.carriers.size(), {});
    const auto count = static_cast<int>(map.active.size());
    const auto carrier = [&](int i) { return map.carriers[map.active[i]]; };
    for (int first = 0, end = 0; first < count; first = end) {
        const int left = carrier(count - 1) - carrier(first) + 1;
        const int length = divide_up(left, divide_up(left, longest));
        while (end < count && carrier(end) - carrier(first) < length)
            ++end;
        add_stretch(map, &map.active[first], end - first, correlation);
    }
}

/// Cholesky's method, each time on the carrier of which most is still unexplained.
void fading_filter::add_stretch(const resource_map& map, const int* places, int count,
                                const std::vector<double>& correlation)
{
    std::vector<std::array<double, rank>> factor(count);
    std::vector<double> left(count, 1);
    for (int shape = 0; shape < rank; ++shape) {
        const auto pivot = std::max_element(left.begin(), left.end()) - left.begin();
        if (left[pivot] < 1e-7)
            break;
        const double scale = 1 / std::sqrt(left[pivot]);
        for (int i = 0; i < count; ++i) {
            double value =
                correlation[std::abs(map.carriers[places[i]] - map.carriers[places[pivot]])];
            for (int earlier = 0; earlier < shape; ++earlier)
                value -= factor[i][earlier] * factor[pivot][earlier];
            factor[i][shape] = value * scale;
            left[i] -= factor[i][shape] * factor[i][shape];
            // Tails would make denormal products, which are slow.
            d_shapes[places[i]].values[shape] =
                std::abs(value) > 1e-8 ? static_cast<float>(value * scale) : 0;
            d_shapes[places[i]].stretch = static_cast<int>(d_stretches.size());
        }
    }
    d_stretches.emplace_back();
}

void fading_filter::restart()
{
    for (stretch& part : d_stretches) {
        part = {};
        for (int i = 0; i < rank; ++i) {
            part.covariance[i][i] = 1;
            part.covariance[i][rank + i] = part.covariance[rank + i][i] = d_change / 2;
            part.covariance[rank + i][rank + i] = d_change;
        }
    }
}

void fading_filter::reverse()
{
    for (stretch& part : d_stretches)
        for (int i = 0; i < size; ++i) {
            part.re[i] *= i < rank ? 1 : -1;
            part.im[i] *= i < rank ? 1 : -1;
            for (int j = 0; j < size; ++j)
                part.covariance[i][j] *= (i < rank) == (j < rank) ? doubt : -doubt;
        }
}

void fading_filter::advance()
{
    simd::run([this, keep = d_keep, carry = d_carry, walk = d_walk](auto) {
        const auto step = [=](float& weight, float& change) {
            change = (keep - 1) * weight + carry * change;
            weight += change;
        };
        for (stretch& part : d_stretches) {
            for (int i = 0; i < rank; ++i) {
                step(part.re[i], part.re[rank + i]);
                step(part.im[i], part.im[rank + i]);
            }
            for (row& line : part.covariance)
                for (int j = 0; j < rank; ++j)
                    step(line[j], line[rank + j]);
            for (int i = 0; i < rank; ++i)
                for (int j = 0; j < size; ++j)
                    step(part.covariance[i][j], part.covariance[rank + i][j]);
            for (int i = 0; i < size; ++i) {
                part.covariance[i][i % rank] += walk;
                part.covariance[i][i % rank + rank] += walk;
            }
        }
    });
}

void fading_filter::predict(const std::vector<int>& places, cfloat* channel, float* variance) const
{
    simd::run([&](auto) {
        for (const int place : places) {
            const shapes& here = d_shapes[place];
            const stretch& part = d_stretches[here.stretch];
            simd::vec<float, rank> spread{};
#pragma GCC unroll 8
            for (int i = 0; i < rank; ++i)
                spread += simd::at<rank>(part.covariance[i].data()) * here.values[i];
            const simd::vec<float, rank> values = simd::at<rank>(here.values.data());
            channel[place] = {total(values * simd::at<rank>(part.re.data())),
                              total(values * simd::at<rank>(part.im.data()))};
            variance[place] = std::max(total(values * spread), 1e-7F);
        }
    });
}

void fading_filter::correct(const std::vector<int>& places, const cfloat* channel,
                            const float* weights)
{
    simd::run([&](auto) {
        // A step waits for the one before in its stretch, so four parts of the band take turns.
        const size_t quarter = (places.size() + 3) / 4;
        for (size_t n = 0; n < 4 * quarter; ++n) {
            const size_t index = n % 4 * quarter + n / 4;
            if (index >= places.size() || !(weights[places[index]] > 0))
                continue;
            const int place = places[index];
            const shapes& here = d_shapes[place];
            stretch& part = d_stretches[here.stretch];
            simd::vec<float, rank> spread[2] = {};
#pragma GCC unroll 16
            for (int i = 0; i < size; ++i)
                spread[i % 2] +=
                    simd::at<rank>(&part.covariance[i / 2][i % 2 * rank]) * here.values[i / 2];
            const simd::vec<float, rank> values = simd::at<rank>(here.values.data());
            const float scale =
                weights[place] / (1 + weights[place] * std::max(total(values * spread[0]), 0.0F));
            const float re =
                (channel[place].real() - total(values * simd::at<rank>(part.re.data()))) * scale;
            const float im =
                (channel[place].imag() - total(values * simd::at<rank>(part.im.data()))) * scale;
#pragma GCC unroll 2
            for (int half = 0; half < 2; ++half) {
                simd::at<rank>(&part.re[half * rank]) += spread[half] * re;
                simd::at<rank>(&part.im[half * rank]) += spread[half] * im;
                spread[half] *= std::sqrt(scale); // which keeps the covariance symmetric
            }
#pragma GCC unroll 32
            for (int i = 0; i < 2 * size; ++i)
                simd::at<rank>(&part.covariance[i / 2][i % 2 * rank]) -=
                    spread[i % 2] * spread[i / size][i / 2 % rank];
        }
    });
}

} // namespace gr::ncontinuous::dsp
