// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/types.h"

#include <array>
#include <optional>

namespace gr::ncontinuous::dsp {

/// Rounds I and Q to a DAC's steps, with error feedback: the white rounding error leaves
/// through the filter 1 + taps[0] / z + taps[1] / z^2 + ...
///
/// Only the rounding error is fed back, never the clipping, so the loop is stable for any taps.
/// A sample within 1/256 step of zero, or one that is not a number, becomes zero and feeds nothing
/// back: the loop would otherwise hiss through every gap.
class shaped_rounding
{
public:
    static constexpr size_t max_taps = 512;

    /// @param full_scale what the sink multiplies by to get its integers, if not 2^(bits - 1)
    shaped_rounding(int bits, const std::vector<cfloat>& taps, std::optional<double> full_scale);

    void process(const cfloat* in, cfloat* out, size_t count);
    void reset();
    /// I and Q values that did not fit.
    uint64_t clipped() const { return d_clipped; }

private:
    static constexpr int group = 8;

    template <bool ComplexTaps>
    void round_in_place(cfloat* steps, size_t count);

    float d_steps;   // in an amplitude of 1
    float d_highest; // step
    float d_nudge;   // steps away from zero, for a sink that truncates
    // Samples go in groups. What earlier groups feed back is one product of a matrix and a vector,
    // and only what a group feeds back to itself must wait from sample to sample.
    int d_order;
    // For each age of an error, its factor for each part of a group's values. A signal in the
    // middle of the band has real taps, and so needs only the first.
    buffer<float> d_real_taps;
    buffer<float> d_imag_taps;
    std::array<cfloat, group> d_feedback{}; // for the group under way
    buffer<cfloat> d_errors;                // at least d_order of them, and room for more
    int d_group_start;                      // among those
    int d_place = 0;                        // in the group
    uint64_t d_clipped = 0;
};

} // namespace gr::ncontinuous::dsp
