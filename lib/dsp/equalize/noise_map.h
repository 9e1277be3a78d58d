// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/types.h"

namespace gr::ncontinuous::dsp {

/// A noise variance for each resource element, from the power of what the signal leaves
/// unexplained.
///
/// Method: the noise is one level, except where it is clearly higher over a whole symbol (a click),
/// over a few carriers (a keyed remote), over a few symbols (a steady tone), or on one element.
/// Each of those is judged by a mean of logarithms, which a louder part does not drag up.
/// Range: a third of the elements must be clean.
/// @param values those powers in, variances out: rows of `width`, of which the `active` places
/// count
/// @return the share of the elements whose noise stands out
float map_noise(float* values, int rows, int width, const std::vector<int>& active);

} // namespace gr::ncontinuous::dsp
