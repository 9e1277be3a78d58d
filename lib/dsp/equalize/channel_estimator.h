// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "level_tracker.h"
#include "phase_tracker.h"
#include "resource_grid.h"
#include "response_average.h"

namespace gr::ncontinuous::dsp {

/// The channel and the noise on each resource element of one antenna, as the symbols come: a
/// response from the references, and on top of it a gain, a phase and a delay from the pilots.
class channel_estimator
{
public:
    channel_estimator(int fft_len, const resource_map& map);

    /// How far a symbol can be the reference: see response_fit::likeness.
    float likeness(const cfloat* received);
    /// Begins with the symbol that likeness() saw last. The CFO is in spacings.
    void start(double cfo);
    /// Call after start(). Two training symbols triple the energy behind the channel, and refine
    /// CFO and clock. Those that disagree with the reference are left out, as is a spoiled
    /// reference. If the map has no values for them, they are taken for QPSK and decided.
    void look_back(const resource_grid& received, int antenna);

    void advance(resource_grid::window window) { d_phase.advance(window.distance, window.shifted); }
    void take_pilots(const cfloat* received, const symbol_map& symbol);
    void take_reference(const cfloat* received);
    /// Writes the last symbol's channel, and 1 / the variance of its noise.
    void estimate(cfloat* channel, float* weights) const;

    const response_average& response() const { return d_response; }
    const phase_tracker& phase() const { return d_phase; }

private:
    std::optional<misfit> measure(const cfloat* received, const symbol_map& symbol);
    void divide(const cfloat* received, const symbol_map& symbol, double gain);
    symbol_map decided(const cfloat* received, symbol_map training);

    const resource_map& d_map;
    int d_count;
    float d_noise_gain = 0; // of the division by the reference
    response_average d_response;
    phase_tracker d_phase;
    level_tracker d_level;

    buffer<cfloat> d_plain;    // the last symbol that likeness() saw, over the reference
    buffer<cfloat> d_estimate; // of the response, by least squares
    buffer<cfloat> d_turns;
    // Of a symbol's pilots.
    buffer<cfloat> d_seen;
    buffer<cfloat> d_expected;
    buffer<float> d_weights;
    buffer<float> d_offsets;
};

} // namespace gr::ncontinuous::dsp
