// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/resource_map.h"
#include "dsp/modem/demapper.h"

namespace gr::ncontinuous::dsp {

/// Maximal-ratio combining of one symbol, which is zero forcing for one antenna. With w = 1 / the
/// variance of the noise, x = Σ w H* y / Σ w |H|², and its SNR is the denominator.
class combiner
{
public:
    explicit combiner(const resource_map& map);

    void clear() { d_empty = true; }
    /// Takes one antenna.
    void add(const cfloat* received, const cfloat* channel, const float* weights);
    /// Writes the symbol's data.
    /// @param bits in each of its points, or 0. All the decisions know the phase, and its slope
    ///             over the band, far better than a few pilots do, and correct what those have
    ///             left.
    void read(const symbol_map& symbol, int bits, equalized& data);

private:
    void follow_decisions(const symbol_map& symbol, int bits);

    equalized d_sums;
    buffer<float> d_offsets; // of the carriers, from the centre
    buffer<cfloat> d_expected;
    bool d_empty = true;
};

} // namespace gr::ncontinuous::dsp
