// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "real_matrix.h"

#include <gnuradio/ncontinuous/smoother.h>

namespace gr::ncontinuous::dsp {

/// w[i] = Q C (x[i-1] - Phi x[i]) for one symbol after another, and their place in the CP pattern.
class smooth_signal
{
public:
    smooth_signal(const numerology& grid, const smoother& smoother, float scale);

    /// Keeps the previous symbol, so that the next edge is smooth too.
    void set_smoother(const smoother& smoother);

    const numerology& grid() const { return d_grid; }
    int length() const { return d_length; }
    /// CP length of the next symbol.
    int cp_len() const { return d_grid.cp_pattern()[d_place]; }

    /// Adds the smooth signal of the symbol with these carriers to its first length() samples.
    void add(const cfloat* carriers, cfloat* samples);
    /// Writes the length() samples that lead to silence, and starts again from there.
    void tail(cfloat* samples);
    /// Starts from silence, and from the start of the CP pattern.
    void reset();

private:
    void expand(const cfloat* jump);

    numerology d_grid;
    float d_scale;
    int d_length = 0;
    real_matrix d_q{0, 0};
    real_matrix d_c{0, 0};
    std::vector<buffer<cfloat>> d_phi; // for each CP of the pattern
    size_t d_place = 0;
    buffer<cfloat> d_previous; // this and the next two are padded to whole vectors
    buffer<cfloat> d_current;
    buffer<cfloat> d_jump;
    buffer<float> d_weights;
    buffer<float> d_signal;
};

} // namespace gr::ncontinuous::dsp
