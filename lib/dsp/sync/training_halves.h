// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/antennas.h"
#include "dsp/core/types.h"

namespace gr::ncontinuous::dsp {

/// What the halves of the two training symbols tell, which are equal in the first and opposite in
/// the second. The CFO is that of Schmidl and Cox, from covariances, which a DC offset leaves
/// alone.
///
/// Range: the CFO modulo 2 spacings, a DC offset of any size, and a step in gain of 15 dB.
class training_halves
{
public:
    /// @param stride samples from the first symbol's window to the second's
    training_halves(const cfloat* window, int fft_len, int stride);

    double cfo() const { return std::arg(d_turn) / pi; }
    /// The correlation coefficient, or zero if only one of the symbols has it.
    float likeness() const { return d_likeness; }

    /// What makes the second symbol as strong as the first after a step in gain, or else 1.
    float second_gain() const { return d_second_gain; }
    /// The power of a sample, less any DC offset.
    float variance() const { return d_variance; }

    /// By least squares: turned by the CFO, the halves of each symbol cancel and leave only this.
    cfloat dc() const { return d_dc; }
    /// The DC offset if it stands out of the noise, and is not the transmitter's carrier leak.
    /// @param cfo  the whole of it
    /// @param leak the second symbol's mean, with the CFO taken off from its first sample on
    cfloat clear_dc(double cfo, cfloat leak) const;

private:
    int d_fft_len;
    cfloat d_turn; // from one half to the next
    cfloat d_dc;
    float d_dc_variance;
    float d_likeness;
    float d_second_gain;
    float d_variance;
};

/// The weights of maximum-ratio combining, by the training in each antenna's window.
std::vector<cfloat> mrc_weights(const antenna_pointers<const cfloat>& windows, int fft_len,
                                int stride);

} // namespace gr::ncontinuous::dsp
