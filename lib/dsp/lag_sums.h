// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd.h"
#include "types.h"

#include <array>
#include <cstring>

namespace gr::ncontinuous::dsp {

/// Sums over two stretches of samples, a and b, that give their covariance. Covariance, unlike
/// correlation, is blind to a DC offset.
struct lag_sums {
    cfloat product; ///< of b and conj(a)
    cfloat a;
    cfloat b;
    float energy = 0; ///< of both

    lag_sums& operator+=(const lag_sums& other)
    {
        product += other.product;
        a += other.a;
        b += other.b;
        energy += other.energy;
        return *this;
    }

    /// @param share 1 over the samples in one stretch
    cfloat covariance(float share) const { return product - b * std::conj(a) * share; }
    /// Mean of the two variances, on the scale of covariance(). It stays above rounding error.
    float variance(float share) const
    {
        return (1.00001F * energy - (std::norm(a) + std::norm(b)) * share) / 2 + 1e-30F;
    }
};

/// Call within simd::run. It reads, and ignores, one float past the end of each stretch.
template <int Lanes>
[[gnu::always_inline]] inline lag_sums sum_lagged(const cfloat* first, const cfloat* second,
                                                  int count)
{
    using vec = simd::vec<float, Lanes>;
    const float* a = floats(first);
    const float* b = floats(second);
    vec real{}, imag{}, sum_a{}, sum_b{}, energy{};
    int i = 0;
    for (; i + Lanes <= 2 * count; i += Lanes) {
        const vec x = simd::at<Lanes>(a + i);
        const vec y = simd::at<Lanes>(b + i);
        real += x * y;
        imag += x * simd::at<Lanes>(b + i + 1) - y * simd::at<Lanes>(a + i + 1); // even lanes
        sum_a += x;
        sum_b += y;
        energy += x * x + y * y;
    }
    const auto even_odd = [](const vec& wide) {
        std::array<simd::vec<float, 4>, Lanes / 4> parts;
        std::memcpy(parts.data(), &wide, sizeof wide);
        for (int part = 1; part < Lanes / 4; ++part)
            parts[0] += parts[part];
        return cfloat(parts[0][0] + parts[0][2], parts[0][1] + parts[0][3]);
    };
    const cfloat reals = even_odd(real);
    const cfloat energies = even_odd(energy);
    lag_sums sums{{reals.real() + reals.imag(), even_odd(imag).real()},
                  even_odd(sum_a),
                  even_odd(sum_b),
                  energies.real() + energies.imag()};
    for (i /= 2; i < count; ++i)
        sums += {second[i] * std::conj(first[i]), first[i], second[i],
                 std::norm(first[i]) + std::norm(second[i])};
    return sums;
}

} // namespace gr::ncontinuous::dsp
