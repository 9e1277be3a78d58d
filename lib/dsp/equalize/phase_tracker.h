// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/drift_filter.h"
#include "dsp/core/phase_ramp.h"
#include "misfit.h"

namespace gr::ncontinuous::dsp {

/// Follows the phase that a CFO turns all carriers by, and the delay that a clock offset adds.
///
/// Method: a Kalman filter for each, with a value and its rate. The phase's filter follows more
/// closely when it finds the oscillator noisier than it assumed.
/// Range: clocks a few hundred ppm apart, and less than half a turn of unforeseen phase between
/// two measurements.
class phase_tracker
{
public:
    phase_tracker(int fft_len, const std::vector<int>& carriers);

    /// @param cfo, cfo_variance in carrier spacings
    void restart(double cfo, double cfo_variance);
    /// Goes back to where it restarted and lets time run the other way. The rates stay learned.
    void reverse();
    /// Steps to a window `distance` samples on, of which `shifted` are a change of timing.
    void advance(int distance, int shifted);
    /// Writes what phase and delay turn carriers by, for some of offsets().
    void turns(const float* offsets, int count, cfloat* out) const
    {
        phase_ramp(offsets, count, d_phase.value, -d_delay.value * d_per_fft_len, out);
    }
    /// Learns from pilots that were expected so turned.
    /// @param noise its power against the signal's, over what was foretold
    void measure(const misfit& seen, double noise);

    /// Of each carrier from the centre.
    const float* offsets() const { return d_offsets.data(); }
    double cfo() const { return d_phase.rate; }
    /// Samples by which symbols now come later in the window than at restart().
    double delay() const { return d_delay.value; }
    /// Samples that the delay grows by with every sample.
    double clock_offset() const { return d_delay.rate * d_per_fft_len; }
    /// Mean power, against the signal's, that this makes the carriers leak into each other.
    double clock_interference() const;

private:
    int d_fft_len;
    double d_per_fft_len; // divisions would be a tenth of the work on a small grid
    double d_centre;
    double d_mean_square = 0; // of the carrier indices
    buffer<float> d_offsets;
    // Time is counted in FFT lengths, and phase in turns at the centre.
    drift_filter d_phase;
    drift_filter d_delay;
};

} // namespace gr::ncontinuous::dsp
