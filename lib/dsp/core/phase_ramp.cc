// SPDX-License-Identifier: GPL-3.0-or-later
#include "phase_ramp.h"

#include "numeric.h"
#include "simd.h"

#include <numeric>

namespace gr::ncontinuous::dsp {

void phase_ramp(const float* positions, int count, double offset, double slope, cfloat* out)
{
    simd::run([positions, count, offset = static_cast<float>(offset),
               slope = static_cast<float>(slope), out = floats(out)](auto) {
#pragma omp simd
        for (int i = 0; i < count; ++i) {
            const float turns = offset + slope * positions[i];
            // Taylor series for half the angle, which lies within ±pi/2.
            const float x = static_cast<float>(pi) * (turns - (turns + rounder - rounder));
            const float s = -x * x;
            const float sine =
                x * (1 + s * (1 / 6.F +
                              s * (1 / 120.F +
                                   s * (1 / 5040.F + s * (1 / 362880.F + s * (1 / 39916800.F))))));
            const float cosine =
                1 + s * (1 / 2.F + s * (1 / 24.F +
                                        s * (1 / 720.F + s * (1 / 40320.F + s * (1 / 3628800.F)))));
            out[2 * i] = 1 - 2 * sine * sine;
            out[2 * i + 1] = 2 * sine * cosine;
        }
    });
}

buffer<float> counting(int count, float first)
{
    buffer<float> values(count);
    std::iota(values.begin(), values.end(), first);
    return values;
}

} // namespace gr::ncontinuous::dsp
