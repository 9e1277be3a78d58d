// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/fft.h"
#include "signal_level.h"

namespace gr::ncontinuous::dsp {

/// Frequency-domain excision: cuts out whatever stands far above our signal in a part of the band,
/// for as long as it does. A receiver's rectangular FFT window would spread it over every carrier.
///
/// Frames of two FFT lengths, under a Hann window, overlap by half. Only the bins that are cut are
/// transformed back and subtracted, so a frame with none passes unchanged. A DC offset stays.
///
/// It takes the stream both with and without the tone canceller's work, and each frame uses the
/// cleaner. For the canceller splatters when it takes a keyed or modulated signal for a tone.
///
/// Range: an interferer 30 dB above the signal's power, six spacings from its carriers.
class excisor
{
public:
    explicit excisor(const band_plan& plan);

    /// Samples come out in pieces of this length, and at most two are held.
    int hop() const { return d_hop; }
    int held() const { return d_filled + (d_started ? d_hop : 0); }

    /// Returns how many samples it wrote. `out` needs room for a hop more than `count`.
    int process(const cfloat* samples, const cfloat* cancelled, int count, cfloat* out);
    /// Writes what is held and returns how much, in room for two hops. Then it starts anew.
    int flush(cfloat* out);

private:
    struct frame {
        buffer<cfloat> samples;
        buffer<cfloat> bins;
        buffer<float> subbands;
        float level = 0;
        float top = 0;
        bool interfered = false;
    };

    int next_frame(cfloat* out);
    void analyse(frame& one);
    bool is_cleaner(const frame& one, const frame& other) const;
    const cfloat* to_subtract(const frame& chosen, const frame& cancelled);

    int d_hop;
    signal_level d_level;
    fft d_forward;
    fft d_inverse;
    buffer<float> d_window;
    buffer<float> d_powers;
    std::vector<uint8_t> d_cut; // for each subband
    frame d_raw;
    frame d_cancelled;
    frame d_previous;     // but for its samples
    buffer<cfloat> d_sum; // what is to be subtracted from this frame's samples
    int d_filled = 0;     // of a frame's second half
    bool d_started = false;
};

} // namespace gr::ncontinuous::dsp
