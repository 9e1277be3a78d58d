// SPDX-License-Identifier: GPL-3.0-or-later
#include "onset_detector.h"

#include "power_sums.h"

#include <algorithm>

namespace gr::ncontinuous::dsp {
namespace {

constexpr float peak_deviations = 6.5F; // a Gaussian exceeds it once in 10^10
constexpr float block_rise = 4;
constexpr float level_memory = 0.9F; // 1 dB a symbol
constexpr float level_creep = 1.05F; // so that a slow rise is an onset too

} // namespace

onset_detector::onset_detector(int fft_len)
    : d_block_len(round_up(std::max(fft_len / 2, 64), simd::max_lanes))
{
}

int onset_detector::scan(cfloat* samples, int count)
{
    cfloat* block = samples - d_filled;
    d_filled += count;
    power_sums seen = measure_power(block, d_filled);
    if (!(seen.energy < max_amplitude * max_amplitude)) {
        const auto broken = [](cfloat x) {
            return !(std::norm(x) < max_amplitude * max_amplitude);
        };
        std::replace_if(samples, samples + count, broken, 0);
        seen = measure_power(block, d_filled);
    }

    int onset = -1;
    if (seen.peak > d_limit && !d_risen) {
        const auto high = [&](cfloat x) {
            return std::max(x.real() * x.real(), x.imag() * x.imag()) > d_limit;
        };
        onset = static_cast<int>(std::find_if(samples, samples + count, high) - samples);
        d_risen = true;
    }
    if (d_filled == d_block_len) {
        const float power = seen.energy / static_cast<float>(d_block_len);
        const bool risen = power > block_rise * d_level;
        if (risen && !d_risen)
            onset = count;
        d_level = std::max(risen || d_risen ? power : std::min(power, level_creep * d_level),
                           d_level > 1e-30F ? level_memory * d_level : 0);
        d_limit = peak_deviations * peak_deviations * d_level / 2;
        d_filled = 0;
        d_risen = false;
    }
    return onset;
}

} // namespace gr::ncontinuous::dsp
