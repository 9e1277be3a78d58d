// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/resource_map.h"

namespace gr::ncontinuous::dsp {

/// Kalman filter for a channel of unit power that fades in time and in frequency.
///
/// Method: over a stretch of carriers the channel is a sum of eight fixed shapes, the Cholesky
/// factor of its correlation over frequency. Each shape's weight is a second-order autoregression
/// that resonates at the Doppler spread. Delays and Doppler shifts are centred on zero, so all
/// covariances are real. Any resource element may be measured, each with its own variance.
/// Range: paths within about half a CP of their mean delay, and up to about 0.15 spacings.
class fading_filter
{
public:
    /// @param delay, late_delay RMS spreads in radians a carrier: of most paths, and of the weak
    /// @param doppler           RMS spread in radians a symbol
    void design(const resource_map& map, double delay, double late_delay, double doppler);

    void restart();
    /// Lets time run the other way, from a state that it trusts less.
    void reverse();
    void advance();
    /// Writes the channel and its variance at these places.
    void predict(const std::vector<int>& places, cfloat* channel, float* variance) const;
    /// Takes a measurement at these places. A weight is 1 / its variance, and may be 0.
    void correct(const std::vector<int>& places, const cfloat* channel, const float* weights);

private:
    static constexpr int rank = 8;
    static constexpr int size = 2 * rank; // the weights, then their changes since the last symbol
    using row = std::array<float, size>;

    struct alignas(64) stretch {
        std::array<row, size> covariance;
        row re;
        row im;
    };
    struct shapes {
        std::array<float, rank> values;
        int stretch;
    };

    void add_stretch(const resource_map& map, const int* places, int count,
                     const std::vector<double>& correlation);

    std::vector<stretch> d_stretches;
    std::vector<shapes> d_shapes; // at each place
    // next weight = d_keep × weight + d_carry × change + a step of variance d_walk
    float d_keep = 1;
    float d_carry = 1;
    float d_walk = 0;
    float d_change = 0; // the variance of a change
};

} // namespace gr::ncontinuous::dsp
