// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/types.h"

#include <array>
#include <map>

namespace gr::ncontinuous::dsp {

/// The value of each carrier: in the first training symbol if it is even, else in the second.
using training_values = std::map<int, cfloat>;

/// Finds the part of the CFO that the halves cannot tell: an even number of spacings.
///
/// Neighbouring carriers share their channel and timing, so the phase steps between them are
/// correlated with those that were sent. Phase alone counts, so that a spur has one vote. The
/// offsets around the last burst's are tried first, and the rest only if none of them convinces.
///
/// Range: as far as the carriers fit the band, and at least 20 spacings or fft_len / 8.
class integer_cfo_search
{
public:
    integer_cfo_search(const training_values& training, int fft_len, int stride);

    /// Looks no further than this, in spacings. At first that is the carriers' span: a signal that
    /// is further off has left its channel, and may well be a neighbour.
    void limit(double max_cfo);
    /// @param spectrum in the order of an FFT: even bins of the first symbol, odd of the second
    int find(const cfloat* spectrum);
    void confirm(int offset) { d_last = offset; }

    /// Takes off what an offset adds to the second symbol's phase.
    cfloat second_symbol_turn(int offset) const
    {
        return phasor(-2 * pi * offset * d_stride / d_fft_len);
    }

private:
    struct match {
        int offset;
        float fit;
    };

    match best_between(const cfloat* spectrum, int low, int high);

    int d_fft_len;
    int d_stride;
    int d_lowest; // the even bin at or under the lowest carrier
    std::array<int, 2> d_fitting{};
    std::array<int, 2> d_range{};
    int d_last = 0;
    float d_convincing;
    buffer<cfloat> d_bins;
    // Apart for even and odd lower carriers.
    std::array<buffer<cfloat>, 2> d_sent_steps;
    std::array<buffer<cfloat>, 2> d_seen_steps;
};

} // namespace gr::ncontinuous::dsp
