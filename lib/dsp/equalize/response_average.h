// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "response_fit.h"

namespace gr::ncontinuous::dsp {

/// The channel and the noise on each carrier, from one least-squares estimate after another.
///
/// Method: the estimates are averaged with a Kalman gain, so that a still channel gains from each
/// and one that has moved is replaced, and response_fit smooths that average. What a fit leaves
/// over is the noise, which is common to the carriers but for those that hold a spur.
/// Range: a channel that holds still from one estimate to the next. It does not predict.
class response_average
{
public:
    response_average(int fft_len, const resource_map& map);

    /// How far an estimate can be a channel: see response_fit.
    float likeness(const cfloat* estimate) { return d_fit.likeness(estimate); }

    // A `noise_gain` is the estimate's variance over that of the noise on a received carrier.
    /// Forgets all but this estimate.
    /// @param again it is a better one of the channel that this has just started from
    void start(const cfloat* estimate, float noise_gain, bool again);
    /// Learns from one more. Returns false if that was too noisy to tell of the symbols around it.
    /// @param new_noise the noise may have changed, so that its average must start again
    bool update(const cfloat* estimate, float noise_gain, bool new_noise);

    const cfloat* channel() const { return d_channel.data(); }
    /// 1 / the variance of the noise on each carrier, the channel's own error included.
    const float* weights() const { return d_weights.data(); }
    /// Mean signal power over mean noise power.
    float snr() const { return d_snr; }
    double mean_delay() const { return d_fit.mean_delay(); }

private:
    void learn_noise(const cfloat* estimate, float noise_gain);
    float averaging_gain(const cfloat* estimate) const;
    void weigh();

    int d_count;
    float d_active; // carriers that are not silent
    response_fit d_fit;

    buffer<cfloat> d_average;
    float d_average_noise = 0; // its variance
    buffer<cfloat> d_fitted;   // of the last estimate alone
    buffer<cfloat> d_channel;

    int d_noise_count = 0; // estimates in the two means below
    float d_noise = 0;
    buffer<float> d_residual;
    bool d_doubted = false; // the last estimate's noise was passed over

    float d_snr = 0;
    buffer<float> d_weights;
};

} // namespace gr::ncontinuous::dsp
