// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/resource_map.h"

#include <optional>

namespace gr::ncontinuous::dsp {

/// How a symbol's resource elements differ from what was expected: by a gain, a phase, a slope of
/// phase over the band, and noise. The trackers learn from this.
struct misfit {
    double gain;
    double phase;          ///< in radians, at the centroid
    double slope;          ///< in radians a carrier
    double centroid;       ///< the weighted mean of the carriers' offsets
    double variance;       ///< of gain and of phase, if `gain` and `noise` are 1
    double slope_variance; ///< likewise; 0 if there is no slope to see
    double noise;          ///< the power that is left, over what was foretold
    double freedom;        ///< complex values behind `noise`, which is 1 if there are none
};

/// Method: weighted least squares. Returns nothing for silence, or for values that are not finite.
/// Range: any gain and phase. The slope is linearized, so it holds to about half a radian between
/// the band's centre and its edge, and reads low beyond that.
/// @param weights 1 / the variance of the noise; all four arrays are padded(), this one with zeros
/// @param offsets of each carrier from the centre
/// @param gain    roughly what it will be
std::optional<misfit> measure_misfit(const cfloat* received, const cfloat* expected,
                                     const float* weights, const float* offsets, int count,
                                     float gain);

} // namespace gr::ncontinuous::dsp
