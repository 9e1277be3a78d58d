// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "lane_ifft.h"
#include "lane_rows.h"

#include <gnuradio/ncontinuous/smoother.h>

namespace gr::ncontinuous::dsp {

/// Makes several smoothed symbols at once, one in each vector lane. Every lane rounds alike, so a
/// symbol's samples do not depend on which others it shares a batch with.
class lane_modulator
{
public:
    /// True for a power of two from 16 to 4096, with at most two lengths of CP.
    static bool suits(const numerology& grid);
    /// The most symbols in a batch.
    static int batch_len();

    lane_modulator(const numerology& grid, float scale);
    void set_smoother(const smoother& smoother);

    /// It also adds to the smoother.before() samples ahead of `samples`.
    /// @param previous the carriers of the symbol before
    /// @param place    of the first symbol in the CP pattern
    void process(const cfloat* previous, size_t place, const cfloat* carriers, int count,
                 cfloat* samples);

private:
    using places = std::array<cfloat*, max_row_lanes>;

    void load_carriers(const cfloat* carriers, int count);
    void weigh(const cfloat* previous, const std::array<int, max_row_lanes>& cp_lens);
    void expand();
    /// Writes d_rows to each symbol's samples, or adds them.
    template <bool Add>
    void unload(int length, const places& targets);

    numerology d_grid;
    float d_scale;
    lane_ifft d_ifft;
    buffer<cfloat> d_phi; // for each carrier: -Phi of the shortest CP, and of the longest
    int d_length = 0;
    int d_before = 0;
    int d_rank = 0;
    // The real parts of C's rows and then, unless all are zero, the imaginary parts, as more rows.
    int d_real_rows = 0;
    buffer<float> d_c; // for each group of those, carrier by carrier
    buffer<cfloat> d_q;

    buffer<float> d_carriers; // rows, after one that only a shifted load touches
    buffer<float> d_weights;
    buffer<float> d_rows;
    buffer<cfloat> d_spare; // takes the samples of unused lanes
};

} // namespace gr::ncontinuous::dsp
