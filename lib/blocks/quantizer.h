// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "notch_sets.h"

#include <gnuradio/ncontinuous/quantizer.h>

#include <functional>

namespace gr::ncontinuous {

using tap_designer = std::function<std::vector<gr_complex>(const bands&)>;

/// Makes the block ask for the taps of notches that set_taps() has not told it of, when a burst
/// with them arrives. Call it before the first run.
void set_tap_designer(quantizer& block, tap_designer designer);

} // namespace gr::ncontinuous
