// SPDX-License-Identifier: GPL-3.0-or-later
// How far a channel spreads in frequency and in time, from the known elements of a resource grid.
//
// Method: the correlation between elements m apart falls as exp(-(σ m)² / 2), where σ is the RMS
// spread in radians a step. Its ratio to that of neighbours is free of noise. The lag doubles until
// the ratio has clearly fallen, and a fall that noise explains reads as 0.
#pragma once

#include "resource_grid.h"

namespace gr::ncontinuous::dsp {

/// A run of symbols of one antenna.
struct grid_span {
    const resource_grid& received;
    const resource_map& map;
    int fft_len;
    int antenna;
    int64_t first;
    int count;
};

/// What turns a span's carriers steadily, in turns a symbol: a CFO, and a clock offset.
struct drift {
    double turns = 0; ///< at carrier 0, beyond the demodulator's CFO
    double slope = 0; ///< more for each carrier
};

/// Writes the span as rows of `width` values, with the demodulator's CFO and changes of timing, a
/// drift and a delay in samples taken out.
void unturn(const grid_span& span, drift steady, double delay, int width, cfloat* rows);

struct doppler_spread {
    drift steady;
    double rms = 0;        ///< in radians a symbol
    bool measured = false; ///< there were enough symbols
};

/// From the payload's pilots, so the span begins after the header. Phase noise counts too.
/// Range: up to about 0.15 spacings, over 4 symbols or more.
doppler_spread measure_doppler(const grid_span& span);

struct delay_spread {
    double mean = 0;  ///< in samples, in the span's first window
    double rms = 0;   ///< likewise
    double power = 0; ///< of the signal on a carrier; 0 if none can be told from noise
    double noise = 0; ///< on the cleaner carriers
    std::vector<std::pair<int, float>> jammed; ///< carriers that were left out, and their noise
};

/// From the span's references, on a grid with neighbouring carriers.
/// @param with_noise also find `noise` and `jammed`, which takes several times as long
delay_spread measure_delay(const grid_span& span, drift steady, bool with_noise);

} // namespace gr::ncontinuous::dsp
