// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "band_plan.h"
#include "dsp/core/types.h"

#include <array>

namespace gr::ncontinuous::dsp {

/// Finds the level of our own signal in a spectrum with interferers, or of the noise in a pause.
///
/// Notches may leave as few as a quarter of the carriers, so this is the level that a fifth of
/// them reach, not counting those far above it. Interferers that are wider than a fifth reach it
/// too. They are known by not spanning the band, over a lower plateau that stands out of the noise.
///
/// Range: interferers that are together wider than a fifth may not lie at both edges of the band.
/// Where a notch is at an edge, such a one passes for our signal if it is 26 to 47 dB weaker.
class signal_level
{
public:
    /// What is so much stronger than the level is an interferer. Multipath stays below it.
    static constexpr float excess = 10;

    explicit signal_level(const band_plan& plan);

    /// @param subbands powers, one for each spacing in the order of an FFT
    float of(const buffer<float>& subbands);
    /// The level that a fifth of the carriers reached in that spectrum, whoever's it is.
    float top() const { return d_top; }
    /// Whether that level stood far above both edges of the band. It is then seldom ours.
    bool top_is_inside() const { return d_inside; }
    /// Whether such a level is that of the wide interferers seen lately.
    bool is_interferer(float top) const;
    /// The places of our carriers among the subbands, by rising frequency.
    const std::vector<int>& places() const { return d_places; }

private:
    float fifth_below(const buffer<float>& subbands, float limit);
    int edges_above(const buffer<float>& subbands, float limit) const;

    std::vector<int> d_places;
    std::array<std::array<int, 3>, 2> d_margins{}; // just outside the carriers, on each side
    std::array<float, 2> d_margin_powers{};        // averaged over the calls
    std::vector<float> d_ranked;
    float d_top = 0;
    bool d_inside = false;
    // Of the last spectrum with wide interferers over our signal.
    float d_wide_top = 0;
    float d_wide_level = 0;
    int d_wide_calls = 0; // that are left
};

} // namespace gr::ncontinuous::dsp
