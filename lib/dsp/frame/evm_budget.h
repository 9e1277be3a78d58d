// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "mcs.h"

namespace gr::ncontinuous::dsp {

/// The Es/N0 at which long packets of this scheme arrive in a flat channel, to about 1 dB.
double needed_snr_db(mcs scheme);

/// The error, in dB against the carriers, that a transmitter may add to frames of this scheme at
/// a cost of 0.3 dB of sensitivity or less.
double evm_budget_db(mcs scheme);

} // namespace gr::ncontinuous::dsp
