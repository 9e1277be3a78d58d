// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/resource_map.h"

#include <memory>

namespace gr::ncontinuous::dsp {

/// Separates a least-squares channel estimate into channel and noise.
///
/// Method: with its mean delay taken out, a channel is smooth over frequency. Each stretch of
/// carriers is expanded in orthonormal polynomials and cut off where only noise is left, so a flat
/// channel loses almost all its noise and a long one keeps its shape. It needs no statistics.
/// Range: any set of 8 or more carriers, and paths within about fft_len / 6 of their mean delay.
class response_fit
{
public:
    response_fit(int fft_len, const resource_map& map);

    /// How alike neighbouring carriers are, whatever the gain, phase and delay: near 1 for a
    /// channel, near 1 / sqrt(K) for noise or data, and NaN for silence.
    float likeness(const cfloat* estimate) { return std::abs(step_between_neighbours(estimate)); }
    /// @param guide gives the mean delay. Noise blurs that of the estimate, which costs degrees.
    void fit(const cfloat* estimate, const cfloat* guide, cfloat* channel);

    double mean_delay() const { return d_delay; } ///< in samples
    float noise() const { return d_noise; }       ///< variance in the estimate
    /// Of the degrees, and so of the noise, that the fit has kept.
    float kept_share() const { return d_kept_share; }

private:
    /// Twice as many would keep a quarter fewer degrees of a channel, for twice the arithmetic.
    static constexpr int max_stretch = 64;
    using parts = std::array<std::array<float, max_stretch>, 2>; // real and imaginary

    /// The polynomials that are orthonormal over some carriers, by rising degree.
    struct polynomials {
        explicit polynomials(const std::vector<float>& offsets);
        std::vector<float> offsets;
        buffer<float> by_carrier; // rows of max_stretch
        buffer<float> by_degree;
    };

    /// Neighbouring carriers that share their polynomials.
    struct stretch {
        int first;
        int count;
        std::shared_ptr<const polynomials> basis;
        int kept = 0; // degrees
        parts degrees{};
        std::array<float, max_stretch + 1> tail{}; // the power from each degree up

        /// No channel that fits the CP reaches the highest quarter of the degrees.
        int most_degrees() const { return count - count / 4; }
    };

    static parts mix_rows(const buffer<float>& matrix, int rows, const parts& weights);
    cfloat step_between_neighbours(const cfloat* estimate);
    void cut(float cost);

    int d_fft_len;
    int d_step; // between the nearest carriers
    std::vector<int> d_places;
    buffer<float> d_adjacent; // 1 where the next carrier is d_step away; this and the rest rise
    buffer<cfloat> d_sorted;
    buffer<cfloat> d_ramp; // that takes the mean delay out
    std::vector<stretch> d_stretches;
    double d_delay = 0;
    float d_noise = 0;
    float d_kept_share = 0;
};

} // namespace gr::ncontinuous::dsp
