// SPDX-License-Identifier: GPL-3.0-or-later
// The modulator and the adder: w[i] = Q C (x[i-1] - Phi x[i]) on one symbol after another.
#pragma once

#include "boundary_smoother.h"
#include "lane_modulator.h"

namespace gr::ncontinuous::dsp {

/// The diagonal of Phi, for each CP of the pattern in turn.
buffer<cfloat> cp_turns(const numerology& grid);

/// A smooth signal may begin ahead of its boundary, so the last samples of a symbol are held back
/// until the next one comes. They keep their places in the stream.
class symbol_kernel
{
public:
    symbol_kernel(symbol_kernel&&) = default;
    virtual ~symbol_kernel() = default;

    /// Keeps the previous symbol, so that the next edge is smooth too. Returns false if that edge
    /// would begin in samples that have left: ask again after the next process().
    bool set_smoother(const smoother& smoother);

    const numerology& grid() const { return d_grid; }
    int length() const { return d_length; }
    /// Samples in that many symbols, from the next one on.
    uint64_t span(uint64_t symbols) const;
    /// Whole symbols in that many samples, likewise.
    uint64_t symbols_in(uint64_t samples) const;
    /// Samples that are still to come out ahead of the next symbol.
    size_t held() const { return d_held.size() - d_unwanted; }
    /// What process() needs beside the symbols' span.
    size_t extra_room() const { return d_held.size(); }

    /// Has the first symbol come out with its lead-in from silence, which a stream leaves out.
    void begin_burst() { d_unwanted = 0; }
    /// Takes whole symbols, and returns how many samples are ready.
    size_t process(const cfloat* input, size_t symbols, cfloat* samples);
    /// Ends a burst: writes the length() samples that lead to silence, and starts again.
    void tail(cfloat* samples);
    /// Ends a stream: writes the held() samples, and starts again.
    void flush(cfloat* samples);
    /// Starts from silence, and from the start of the CP pattern.
    void reset();

protected:
    symbol_kernel(numerology grid, size_t previous_len);

    /// Adds a smooth signal about a boundary.
    void add(const cfloat* signal, cfloat* boundary) const;
    void advance(size_t symbols) { d_place = (d_place + symbols) % d_grid.cp_pattern().size(); }

    numerology d_grid;
    size_t d_place = 0;        // of the next symbol in the CP pattern
    buffer<cfloat> d_previous; // the last symbol

private:
    virtual void adopt(const smoother& smoother) = 0;
    /// Writes whole symbols, and adds to the samples before them.
    virtual void make(const cfloat* input, size_t symbols, cfloat* samples) = 0;
    /// The smooth signal from the last symbol to silence.
    virtual const cfloat* to_silence() = 0;

    int d_length = 0;
    int d_before = 0;
    int d_to_hold = 0;
    bool d_started = false;
    std::vector<cfloat> d_held;
    size_t d_unwanted = 0; // of those: the lead-in of a stream
};

class symbol_modulator final : public symbol_kernel
{
public:
    static constexpr bool takes_carriers = true;

    symbol_modulator(const numerology& grid, const smoother& smoother, float scale);

private:
    void adopt(const smoother& smoother) override;
    void make(const cfloat* carriers, size_t symbols, cfloat* samples) override;
    const cfloat* to_silence() override { return d_product.apply(d_previous.data()); }

    float d_scale;
    carrier_map d_map;
    fft d_fft;
    low_rank d_product;
    buffer<cfloat> d_turns;
    buffer<cfloat> d_jump;
    std::optional<lane_modulator> d_lanes;
};

class symbol_adder final : public symbol_kernel
{
public:
    static constexpr bool takes_carriers = false;

    symbol_adder(const numerology& grid, const smoother& smoother);

private:
    void adopt(const smoother& smoother) override { d_edges.emplace(smoother); }
    void make(const cfloat* plain, size_t symbols, cfloat* samples) override;
    const cfloat* to_silence() override;

    std::optional<boundary_smoother> d_edges;
    buffer<cfloat> d_silence;
};

} // namespace gr::ncontinuous::dsp
