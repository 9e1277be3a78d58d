// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/fft.h"
#include "dsp/transmit/low_rank.h"
#include "symbol_tracker.h"

namespace gr::ncontinuous::dsp {

/// What is done to a stream. With no smoother the filter takes it all, or else nothing does.
struct cleaning_plan {
    /// The smooth signal is Q D x, of the `length` samples x about a boundary. Row by row.
    std::vector<cfloat> q, d;
    int length = 0;
    /// Samples on each side of a boundary that may hold anything.
    int blur = 0;
    /// Of a low-pass filter: an odd number, or none.
    std::vector<float> taps;
};

/// Smooths each boundary between two symbols that fit, and filters whatever lies between runs.
///
/// It works on stretches of a fixed length, so the way that the input is cut changes no bit.
/// Before and after the stream there is taken to be silence.
class stream_cleaner
{
public:
    struct counts {
        int64_t symbols = 0;  ///< That are not empty.
        int64_t smoothed = 0; ///< Of those, the ones whose start was smoothed.
        int64_t filtered = 0; ///< Samples, without those that are zero.
        int64_t first_symbol = -1;
        cdouble turn; ///< The sum of the CPs' correlations.
    };

    /// Symbols are found if there is a smoother, or if `finds` asks for it.
    stream_cleaner(const symbol_layout& layout, const cleaning_plan& plan, int step, bool finds);

    /// Takes samples until a stretch is ready, and returns how many.
    int fill(const cfloat* samples, int64_t count);
    /// The length of the next stretch, or 0 if it needs more input.
    int ready(bool ended) const;
    /// Cleans that stretch. It lies margin() samples into plain() and `out`, which has as many
    /// after it. A symbol's length of each margin is cleaned too.
    void clean(bool ended, cfloat* out);

    int margin() const { return d_margin; }
    /// These hold until the next fill() or clean(). The symbols' times are indices.
    const cfloat* plain() const { return d_plain.data(); }
    const std::vector<found_symbol>& symbols() const { return d_symbols; }
    const counts& totals() const { return d_totals; }

private:
    void drop_cleaned();
    void filter(int64_t from, int64_t to, cfloat* out);

    symbol_layout d_layout;
    int d_step, d_length, d_blur, d_half, d_margin;
    bool d_finds;
    double d_tolerance;
    symbol_tracker d_tracker;
    low_rank d_smoother;
    std::optional<fft> d_forward, d_inverse;
    buffer<cfloat> d_response; // of the filter, less 1

    buffer<cfloat> d_plain;
    int d_filled, d_cleaned = 0;
    int64_t d_offset; // of d_plain in the stream
    std::vector<found_symbol> d_found, d_symbols;
    counts d_totals;
};

} // namespace gr::ncontinuous::dsp
