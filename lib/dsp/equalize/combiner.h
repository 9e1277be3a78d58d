// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/resource_map.h"
#include "dsp/modem/demapper.h"

namespace gr::ncontinuous::dsp {

/// Maximal-ratio combining, which is zero forcing for one antenna. With w = 1 / the variance of the
/// noise, x = Σ w H* y / Σ w |H|², and its SNR is the denominator. This adds one antenna to `sums`.
/// Returns that antenna's sums of w |H|² and of |H|².
std::array<float, 2> combine(const cfloat* received, const cfloat* channel, const float* weights,
                             bool first, equalized& sums);

/// Combines one symbol after another, and keeps what each antenna has given.
class combiner
{
public:
    /// Sums over the carriers and the symbols.
    struct level {
        int symbols = 0;
        double snr = 0;
        double power = 0;
        buffer<cfloat> channel; ///< of the last symbol, if `keeps_channels`
    };

    combiner(const resource_map& map, int antennas);

    /// Takes one antenna.
    void add(int antenna, const cfloat* received, const cfloat* channel, const float* weights);
    /// Writes the symbol's data, and begins the next.
    /// @param bits in each of its points, or 0. All the decisions know the phase, and its slope
    ///             over the band, far better than a few pilots do, and correct what those have
    ///             left.
    void read(const symbol_map& symbol, int bits, equalized& data);

    std::vector<level> levels;
    bool keeps_channels = false;
    /// Saves the time of following decisions of QAM where one in seven is wrong. Only a noisy
    /// oscillator gains from those.
    bool hasty = false;
    bool skipped = false; ///< set when it has

private:
    void follow_decisions(const symbol_map& symbol, int bits);

    equalized d_sums;
    buffer<float> d_offsets; // of the carriers, from the centre
    buffer<cfloat> d_expected;
    bool d_empty = true;
    float d_snr = 0; // summed over antennas and carriers
};

} // namespace gr::ncontinuous::dsp
