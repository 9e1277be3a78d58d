// SPDX-License-Identifier: GPL-3.0-or-later
#include "level.h"

#include "dsp/core/phase_ramp.h"

#include <algorithm>

namespace gr::ncontinuous::dsp {
namespace {

/// A Gaussian sample passes this about once in 1e19.
constexpr double headroom_db = 16.5;
constexpr int probed_samples = 256; // the mean power changes slowly along a longer smoother

} // namespace

double overshoot(const smoother& smoother)
{
    const numerology& grid = smoother.grid();
    const int count = grid.carrier_count();
    const buffer<float> carriers(grid.carriers().begin(), grid.carriers().end());
    buffer<cfloat> tones(count);
    buffer<cfloat> shares(count);
    double peak_power = 1;
    for (int m = 0; m < smoother.length(); m += 1 + smoother.length() / probed_samples) {
        // Each carrier of the old symbol gives its share, and of the new its tone less that share.
        std::fill(shares.begin(), shares.end(), cfloat());
        for (size_t r = 0; r < static_cast<size_t>(smoother.rank()); ++r) {
            const cfloat weight = smoother.q()[static_cast<size_t>(m) * smoother.rank() + r];
            for (int k = 0; k < count; ++k)
                shares[k] += weight * smoother.c()[r * count + k];
        }
        const int time = m - smoother.before();
        phase_ramp(carriers.data(), count, 0, static_cast<double>(time) / grid.fft_len(),
                   tones.data());
        const float sign = time < 0 ? 1 : -1; // ahead of the boundary the tone is the old symbol's
        double power = 0;
        for (int k = 0; k < count; ++k)
            power += std::norm(shares[k]) + std::norm(tones[k] + sign * shares[k]);
        peak_power = std::max(peak_power, power / count);
    }
    return peak_power;
}

double safe_level_db(const smoother& smoother)
{
    return -headroom_db - 10 * std::log10(overshoot(smoother));
}

} // namespace gr::ncontinuous::dsp
