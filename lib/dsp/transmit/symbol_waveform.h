// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/carrier_map.h"
#include "dsp/core/fft.h"
#include "low_rank.h"

#include <gnuradio/ncontinuous/smoother.h>

namespace gr::ncontinuous::dsp {

/// What a symbol's carriers become on the way out, at four or more points in the time that the
/// signal's width takes for one, and the way back from those points to the carriers.
///
/// The points are one period of the symbol, then its edge: the samples in which the smooth
/// signal leads over from the symbol before. The modulator's own samples are among them.
class symbol_waveform
{
public:
    /// A push on one point.
    struct impulse {
        int point;
        cfloat value;
    };

    explicit symbol_waveform(const smoother& smoother);

    int period() const { return d_period; }
    int size() const { return d_period + d_edge; }

    /// Returns the size() points of the next symbol, if it had these carriers.
    const cfloat* evaluate(const cfloat* carriers);
    /// The adjoint of evaluate(): the least change of the carriers that acts along the impulses.
    void project(const std::vector<impulse>& impulses, cfloat* carriers);
    /// The edge's points as the symbol before leaves them, with no carriers in this one.
    const cfloat* leftover() const { return d_leftover.data(); }

    /// Moves on, past a symbol with these carriers.
    void advance(const cfloat* carriers);
    /// Scales the symbol that advance() was given.
    void scale_leftover(float gain);
    /// Starts from silence, and from the start of the CP pattern.
    void reset();

private:
    /// The point of the period that the CP repeats at a point of the edge.
    int repeated(int edge_point) const;

    numerology d_grid;
    int d_oversampling;
    int d_period;
    int d_edge;
    int d_before;
    int d_rank;
    carrier_map d_map;
    fft d_inverse;
    fft d_forward;
    std::vector<cfloat> d_rows;   // C, and the carriers' tones just before the edge
    std::vector<cfloat> d_shapes; // Q, interpolated, and what those tones add to that
    low_rank d_smooth;            // from a jump to the edge's points
    buffer<cfloat> d_turns;
    size_t d_place = 0;
    buffer<cfloat> d_jump;
    buffer<cfloat> d_weights;
    buffer<cfloat> d_leftover;
    buffer<cfloat> d_points;
};

} // namespace gr::ncontinuous::dsp
