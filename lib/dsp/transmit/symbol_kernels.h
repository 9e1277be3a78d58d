// SPDX-License-Identifier: GPL-3.0-or-later
// The modulator and the adder: w[i] = Q C (x[i-1] - Phi x[i]) on one symbol after another.
#pragma once

#include "dsp/core/carrier_map.h"
#include "dsp/core/fft.h"
#include "lane_modulator.h"
#include "low_rank.h"

#include <optional>

namespace gr::ncontinuous::dsp {

/// The diagonal of Phi, for each CP of the pattern in turn.
buffer<cfloat> cp_turns(const numerology& grid);

class symbol_kernel
{
public:
    /// Keeps the previous symbol, so that the next edge is smooth too.
    void set_smoother(const smoother& smoother);

    const numerology& grid() const { return d_grid; }
    int length() const { return d_length; }
    /// Samples in that many symbols, from the next one on.
    uint64_t span(uint64_t symbols) const;
    /// Whole symbols in that many samples, likewise.
    uint64_t symbols_in(uint64_t samples) const;

    /// Writes the length() samples that lead to silence, and starts again from there.
    void tail(cfloat* samples);
    /// Starts from silence, and from the start of the CP pattern.
    void reset();

protected:
    symbol_kernel(const numerology& grid, const smoother& smoother, float scale,
                  fft::direction direction);

    /// Adds the smooth signal of the symbol with these carriers to its first samples.
    void smooth(const cfloat* carriers, cfloat* samples);
    /// Goes past symbols, given the last one's carriers.
    void advance(size_t symbols, const cfloat* carriers);

    numerology d_grid;
    float d_scale;
    carrier_map d_map;
    fft d_fft;
    size_t d_place = 0; // of the next symbol in the CP pattern
    buffer<cfloat> d_previous;

private:
    int d_length = 0;
    low_rank d_product;
    buffer<cfloat> d_turns;
    buffer<cfloat> d_jump;
};

class symbol_modulator : public symbol_kernel
{
public:
    static constexpr bool takes_carriers = true;

    symbol_modulator(const numerology& grid, const smoother& smoother, float scale);

    void set_smoother(const smoother& smoother);
    /// Takes whole symbols, and returns how many samples it wrote.
    size_t process(const cfloat* carriers, size_t symbols, cfloat* samples);

private:
    std::optional<lane_modulator> d_lanes;
};

class symbol_adder : public symbol_kernel
{
public:
    static constexpr bool takes_carriers = false;

    symbol_adder(const numerology& grid, const smoother& smoother);

    size_t process(const cfloat* plain, size_t symbols, cfloat* samples);

private:
    buffer<cfloat> d_carriers;
};

} // namespace gr::ncontinuous::dsp
