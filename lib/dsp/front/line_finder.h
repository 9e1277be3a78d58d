// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "band_plan.h"
#include "periodogram.h"

namespace gr::ncontinuous::dsp {

struct spectral_line {
    double frequency; ///< in spacings
    cfloat amplitude; ///< in the middle of the look
    float height;     ///< of its power over the spectrum around it
};

/// Finds tones: bins that stand far above the spectrum on both sides of them. Frequency and
/// amplitude are interpolated from three bins, which is exact for a Hann window.
///
/// Range: a tone with the power of 9 carriers is found in one look, and one of 4 in some more.
/// Weaker lines are left alone, since a signal's own pilots make them. So is a steady DC offset,
/// which the synchronizers measure better, and so are carriers that stand nearly alone.
class line_finder
{
public:
    explicit line_finder(const band_plan& plan);

    /// @param level that of our signal, which the carriers' median is not if it has notches
    void update(const periodogram& spectrum, float level);

    /// Strongest first.
    const std::vector<spectral_line>& lines() const { return d_lines; }
    /// The spectrum's subbands with every line, and DC, cut down to what is around it.
    const buffer<float>& background() const { return d_background; }
    /// A line that is weaker than this is not worth cancelling.
    float harmless_power() const { return d_harmless_power; }
    /// True if another look may confirm a weak line.
    bool unsure() const { return d_unsure; }

private:
    float level_around(const buffer<float>& subbands, int subband) const;
    void examine(const periodogram& spectrum, int bin);
    bool is_dc(const spectral_line& line);

    band_plan d_plan;
    std::vector<int> d_carrier_places;
    std::vector<bool> d_searched; // for each subband
    std::vector<float> d_ranked;
    buffer<float> d_heights; // for each bin, averaged over the looks
    std::vector<spectral_line> d_lines;
    buffer<float> d_background;
    cfloat d_last_dc;
    float d_harmless_power = 0;
    bool d_unsure = false;
};

} // namespace gr::ncontinuous::dsp
