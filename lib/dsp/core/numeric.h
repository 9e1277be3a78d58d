// SPDX-License-Identifier: GPL-3.0-or-later
// Small pieces of arithmetic that several rooms need.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <vector>

namespace gr::ncontinuous::dsp {

/// Adding this leaves a float no bits for a fraction. Unlike rint() it is inline on any processor.
constexpr float rounder = 0x1.8p23F;

/// log2, up to 0.09 low and exact at powers of two: a float's bits, read as a number.
inline float rough_log2(float value)
{
    int32_t bits = 0;
    std::memcpy(&bits, &value, sizeof bits);
    return static_cast<float>(bits - (127 << 23)) * 0x1p-23F;
}

/// Its inverse.
inline float rough_exp2(float logarithm)
{
    const int32_t bits = static_cast<int32_t>(logarithm * 0x1p23F) + (127 << 23);
    float value = 0;
    std::memcpy(&value, &bits, sizeof bits);
    return value;
}

/// The value that this share of the values lie below, or 0 if there are none. It reorders them.
inline float quantile(std::vector<float>& values, double share)
{
    const auto place =
        values.begin() + static_cast<ptrdiff_t>(share * static_cast<double>(values.size()));
    std::nth_element(values.begin(), place, values.end());
    return values.empty() ? 0 : *place;
}

} // namespace gr::ncontinuous::dsp
