// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ncontinuous/smoother.h>

namespace gr::ncontinuous::dsp {

/// A band to keep clear, in carrier spacings.
struct notch {
    double low;
    double high;
};

/// A carrier that is nearer than this to a notch must be silent.
constexpr double notch_guard = 6;

/// The smoother that takes the place of `base` while some carriers are silent. It is designed here
/// and not in Python, so that a notch can move from one packet to the next.
///
/// Method: least squares on a symbol's edge, as in least_leakage. It minimizes the interference in
/// this module's own FFT window, with a weight on each frequency that grows until the spectrum is
/// under its limit there: 67 dB down in the notches, and outside the band what `base` leaves, or
/// 90 dB down if that is more. Plain OFDM stays plain.
/// Range: an FFT of up to 8192. Beyond that the length is too short for the guard.
smoother notched(const smoother& base, const std::vector<notch>& notches,
                 const std::vector<int>& silent);

} // namespace gr::ncontinuous::dsp
