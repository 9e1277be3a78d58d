// SPDX-License-Identifier: GPL-3.0-or-later
// Gray-labelled constellations. A label's first bit is its highest, and a 0 is sent as positive.
#pragma once

#include "dsp/core/types.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace gr::ncontinuous::dsp {

/// The point of each label, with mean power 1.
std::vector<cfloat> constellation_points(int bits);

/// Decisions without branches or tables, so that loops over them vectorize. They work on points
/// multiplied by unit(), which puts the levels of QAM on the odd integers.
template <int Bits>
struct slicer {
    static constexpr int bits = Bits;
    static constexpr int axis_bits = (Bits + 1) / 2;
    static constexpr float levels = 1 << axis_bits;
    static constexpr float psk_long = 2.41421356F; // 8-PSK lies on (±1, ±this) and (±this, ±1)

    static float unit()
    {
        return std::sqrt(Bits == 1   ? 1
                         : Bits == 3 ? 1 + psk_long * psk_long
                                     : 2 * (levels * levels - 1) / 3);
    }

    /// The nearest point's coordinate along one axis, given the received one and the other axis.
    static float nearest(float along, float across)
    {
        const float size = std::abs(along);
        if constexpr (Bits == 3)
            return std::copysign(size > std::abs(across) ? psk_long : 1.0F, along);
        const float limited = size < levels - 1 ? size : levels - 1; // false for NaN too
        return std::copysign(static_cast<float>(static_cast<int>(limited) | 1), along);
    }

    static float nearest_imag(float re, float im) { return Bits == 1 ? 0 : nearest(im, re); }

    /// Signed distance to the nearest boundary of a bit.
    static float margin(int bit, float re, float im)
    {
        if constexpr (Bits == 3)
            return bit == 0 ? re : bit == 1 ? im : (std::abs(re) - std::abs(im)) * 0.70710678F;
        const int depth = bit % axis_bits;
        float distance = bit < axis_bits ? re : im;
        distance = depth >= 1 ? levels / 2 - std::abs(distance) : distance;
        distance = depth >= 2 ? levels / 4 - std::abs(distance) : distance;
        return depth >= 3 ? levels / 8 - std::abs(distance) : distance;
    }

    /// A quarter of the difference in squared distance to the nearest point with a 1 and with a 0.
    /// That is margin() near the boundary, and grows faster past each further point.
    static float evidence(int bit, float re, float im)
    {
        const float signed_margin = margin(bit, re, im);
        const float size = std::abs(signed_margin);
        float most = size;
        if constexpr (Bits == 3) {
            if (bit < 2)
                most = std::max(most, size + (size - std::abs(bit == 0 ? im : re)) * 0.70710678F);
        } else {
            const int points_per_side = 1 << (axis_bits - 1 - bit % axis_bits);
#pragma GCC unroll 8
            for (int passed = 1; passed < points_per_side; ++passed)
                most = std::max(most, static_cast<float>(passed + 1) *
                                          (size - static_cast<float>(passed)));
        }
        return std::copysign(most, signed_margin);
    }

    /// The mean point, and the variance about it, given one with noise of variance 1 / weight.
    static std::array<float, 3> moments(float re, float im, float weight)
    {
        if constexpr (Bits == 3)
            return moments_over<8>(re, im, nearest(re, im), nearest(im, re), weight, [](int i) {
                return std::array{((i & 1) != 0 ? 1 : -1) * ((i & 4) != 0 ? 1 : psk_long),
                                  ((i & 2) != 0 ? 1 : -1) * ((i & 4) != 0 ? psk_long : 1)};
            });
        const auto axis = [=](float along) {
            return moments_over<1 << axis_bits>(along, 0, nearest(along, 0), 0, weight, [](int i) {
                return std::array{static_cast<float>(2 * i + 1) - levels, 0.0F};
            });
        };
        const auto x = axis(re), y = Bits == 1 ? std::array<float, 3>{} : axis(im);
        return {x[0], y[0], x[2] + y[2]};
    }

    template <int Count, typename Point>
    static std::array<float, 3> moments_over(float re, float im, float near_re, float near_im,
                                             float weight, Point point)
    {
        // Counted from the nearest point, which keeps the digits of a small variance.
        float sum = 0, x = 0, y = 0, squares = 0;
#pragma GCC unroll 16
        for (int i = 0; i < Count; ++i) {
            const float a = point(i)[0] - near_re, b = point(i)[1] - near_im;
            const float further = a * (a - 2 * (re - near_re)) + b * (b - 2 * (im - near_im));
            float chance =
                std::max(1 - further * weight * (1 / 16.0F), 0.05F); // to the 16th: exp()
            chance *= chance;
            chance *= chance;
            chance *= chance;
            chance *= chance;
            sum += chance;
            x += chance * a;
            y += chance * b;
            squares += chance * (a * a + b * b);
        }
        x /= sum;
        y /= sum;
        return {near_re + x, near_im + y, squares / sum - x * x - y * y};
    }

    static int label(float re, float im)
    {
        int all = 0;
#pragma GCC unroll 8
        for (int bit = 0; bit < Bits; ++bit)
            all |= margin(bit, re, im) < 0 ? 1 << (Bits - 1 - bit) : 0;
        return all;
    }
};

/// Calls body with `bits` as a constant.
template <typename Body>
auto with_bits(int bits, Body body)
{
    switch (bits) {
    case 1:
        return body(std::integral_constant<int, 1>());
    case 2:
        return body(std::integral_constant<int, 2>());
    case 3:
        return body(std::integral_constant<int, 3>());
    case 4:
        return body(std::integral_constant<int, 4>());
    case 6:
        return body(std::integral_constant<int, 6>());
    default:
        return body(std::integral_constant<int, 8>());
    }
}

} // namespace gr::ncontinuous::dsp
