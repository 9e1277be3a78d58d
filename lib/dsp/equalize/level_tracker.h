// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/drift_filter.h"
#include "misfit.h"

namespace gr::ncontinuous::dsp {

/// Follows the gain, and the power of the noise, from symbol to symbol. Both are counted against
/// what the response_average holds.
///
/// Method: a Kalman filter for the gain and a running mean for the noise. A symbol that fits
/// neither is taken at its word and is not averaged, and the filters start again after it. That is
/// a symbol with a step of gain inside, which leaks between its carriers, or a burst of noise.
/// Range: steps of up to 60 dB either way, of the signal alone or of signal and noise.
class level_tracker
{
public:
    void restart();
    void measure(const misfit& seen);
    /// The response_average has just measured the noise, on carriers that were divided by gain().
    void noise_is_known();

    double gain() const { return 1 + d_gain.value; }
    /// Of the last symbol, once that is divided by gain().
    double noise() const { return d_symbol_noise / (gain() * gain()); }
    /// True if the level has jumped since noise_is_known().
    bool jumped() const { return d_jumped; }

private:
    drift_filter d_gain{0, 0};
    double d_noise = 1;    // before the division by the gain
    double d_evidence = 0; // complex values behind d_noise
    double d_symbol_noise = 1;
    bool d_settled = true; // the last symbol was no surprise
    bool d_jumped = false;
};

} // namespace gr::ncontinuous::dsp
