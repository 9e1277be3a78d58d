// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/fft.h"

namespace gr::ncontinuous::dsp {

/// The spectrum of four FFT lengths of samples, under a Hann window. A tone's bin is its amplitude.
///
/// Four are fewer than the shortest frame has, so a look at a frame's start ends before it does.
class periodogram
{
public:
    static constexpr int bins_per_subband = 4;
    /// How many independent values the bins of one subband are worth: the window widens each by
    /// half.
    static constexpr double subband_freedom = bins_per_subband / 1.5;

    explicit periodogram(int fft_len);

    int size() const { return static_cast<int>(d_bins.size()); }

    void transform(const cfloat* samples);
    /// Takes an IQ image off the bins, and fills powers() and subbands().
    void measure(cfloat image);

    /// A bin from -size() to below size().
    cfloat bin(int index) const { return d_bins[index < 0 ? index + size() : index]; }
    const buffer<float>& powers() const { return d_powers; }
    /// The mean power of each subband: the bins around a carrier's frequency, in the order of an
    /// FFT.
    const buffer<float>& subbands() const { return d_subbands; }

private:
    fft d_fft;
    buffer<float> d_window;
    buffer<cfloat> d_bins;
    buffer<float> d_powers;
    buffer<float> d_subbands;
};

} // namespace gr::ncontinuous::dsp
