// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/simd.h"
#include "dsp/core/types.h"

#include <algorithm>

namespace gr::ncontinuous::dsp {

struct power_sums {
    float energy;
    float peak; ///< of the squared real and imaginary parts
};

/// It reads whole vectors. Samples that end inside one must have room for its rest, which is
/// zeroed.
inline power_sums measure_power(cfloat* samples, int count)
{
    std::fill(samples + count, samples + round_up(count, simd::max_lanes), 0);
    return simd::run([parts = floats(samples), count](auto lanes) {
        using vec = simd::vec<float, lanes>;
        vec energies{};
        vec peaks{};
        for (int i = 0; i < 2 * count; i += 2 * lanes) {
            const vec a = simd::at<lanes>(parts + i) * simd::at<lanes>(parts + i);
            const vec b = simd::at<lanes>(parts + i + lanes) * simd::at<lanes>(parts + i + lanes);
            const vec larger = a > b ? a : b;
            energies += a + b;
            peaks = larger > peaks ? larger : peaks;
        }
        power_sums whole{};
        for (int lane = 0; lane < lanes; ++lane) {
            whole.energy += energies[lane];
            whole.peak = std::max(whole.peak, peaks[lane]);
        }
        return whole;
    });
}

} // namespace gr::ncontinuous::dsp
