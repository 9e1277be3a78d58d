// SPDX-License-Identifier: GPL-3.0-or-later
#include "evm_budget.h"

#include <algorithm>
#include <cmath>

namespace gr::ncontinuous::dsp {
namespace {

// How far from Shannon's limit each kind of code delivers long packets.
constexpr double uncoded_gap_db = 8, convolutional_gap_db = 5.5, ldpc_gap_db = 2.5;
/// Steady noise this far under the channel's would cost 0.14 dB. Peak reduction costs more, since
/// a few symbols get most of its error.
constexpr double margin_db = 15;
/// More would gain little, and would show beside the carriers as rounding noise.
constexpr double highest_db = -20;

} // namespace

double needed_snr_db(mcs scheme)
{
    const double gap_db = scheme.ldpc()    ? ldpc_gap_db
                          : scheme.coded() ? convolutional_gap_db
                                           : uncoded_gap_db;
    return 10 * std::log10(std::exp2(scheme.bits() * scheme.rate()) - 1) + gap_db;
}

double evm_budget_db(mcs scheme)
{
    return std::min(-std::round(needed_snr_db(scheme) + margin_db), highest_db);
}

} // namespace gr::ncontinuous::dsp
