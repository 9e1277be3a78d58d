// SPDX-License-Identifier: GPL-3.0-or-later
// Sums may be reordered: each runs over one symbol.
#include "misfit.h"

#include "dsp/core/simd.h"

#include <algorithm>
#include <array>

namespace gr::ncontinuous::dsp {
namespace {

/// std::arg, which is slow, but for the small angles that a tracker in lock sees.
double angle(cdouble z)
{
    if (!(std::abs(z.imag()) < 0.2 * z.real()))
        return std::arg(z);
    const double t = z.imag() / z.real(), s = t * t;
    return t * (1 - s * (1 / 3.0 - s * (1 / 5.0 - s * (1 / 7.0))));
}

} // namespace

std::optional<misfit> measure_misfit(const cfloat* received, const cfloat* expected,
                                     const float* weights, const float* offsets, int count,
                                     float gain)
{
    // Sums of the errors keep their digits at any SNR, which sums of the values would not.
    const auto [w0, w1, w2, sum_re, sum_im, moment_re, moment_im,
                power] = simd::run([=, y = floats(received), e = floats(expected)](auto) {
        float w0 = 0, w1 = 0, w2 = 0, re = 0, im = 0, moment_re = 0, moment_im = 0, power = 0;
        for (int i = 0; i < padded(count); ++i) {
            const float a = e[2 * i], b = e[2 * i + 1], at = offsets[i];
            const float c = y[2 * i] - gain * a, d = y[2 * i + 1] - gain * b;
            const float snr = weights[i] * (a * a + b * b);
            const float along = weights[i] * (a * c + b * d), across = weights[i] * (a * d - b * c);
            w0 += snr;
            w1 += snr * at;
            w2 += snr * at * at;
            re += along;
            im += across;
            moment_re += along * at;
            moment_im += across * at;
            power += weights[i] * (c * c + d * d);
        }
        return std::array<double, 8>{w0, w1, w2, re, im, moment_re, moment_im, power};
    });
    misfit seen{};
    seen.variance = 1 / (2 * w0); // along each axis
    seen.centroid = w1 * 2 * seen.variance;
    const double spread = w2 - seen.centroid * w1;
    const bool has_slope = spread > 1e-4 * w2;
    seen.slope_variance = has_slope ? 1 / (2 * spread) : 0;
    seen.freedom = count - (has_slope ? 1.5 : 1);

    const cdouble sum(sum_re, sum_im);
    const cdouble moment = std::complex(moment_re, moment_im) - seen.centroid * sum;
    const cdouble mean = sum * (2 * seen.variance) + static_cast<double>(gain);
    seen.gain = std::sqrt(std::norm(mean));
    if (!(seen.gain > 1e-6) || !std::isfinite(seen.gain + power + moment_re + moment_im))
        return std::nullopt;
    seen.phase = angle(mean);

    // Dividing by the size that was seen keeps a change of gain out of the slope.
    const double lever = (moment * std::conj(mean)).imag() / seen.gain;
    const double tilt = lever * 2 * seen.slope_variance;
    seen.slope = std::clamp(tilt / std::max<double>(seen.gain, gain / 2), -pi, pi);
    const double left = power - std::norm(sum) * 2 * seen.variance - lever * tilt;
    seen.noise = seen.freedom > 0 ? std::max(left / seen.freedom, 1e-6) : 1;
    return seen;
}

} // namespace gr::ncontinuous::dsp
