// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/types.h"

#include <gnuradio/ncontinuous/smoother.h>

namespace gr::ncontinuous::dsp {

/// What to expect of samples one FFT length apart, over one CP pattern, for independent data.
///
/// Inside the CP the correlation is Eqn84. It also lasts beyond the CP, because the next symbol's
/// smooth signal continues this symbol.
struct cp_profile {
    /// Samples counted from `before` ahead of the pattern's start, as are the arrays below.
    struct span {
        int first;
        int length;
    };

    /// @throws std::invalid_argument if there is no CP to correlate
    cp_profile(const numerology& grid, const smoother& smoother);

    int fft_len;
    int before;                ///< samples of the smooth signal ahead of a boundary
    int period;                ///< samples in a CP pattern
    buffer<float> correlation; ///< Re E{r[n + M] r*[n]}, for a signal of power 1
    buffer<float> power;       ///< E{|r[n + M]|^2 + |r[n]|^2} / 2
    std::vector<span> edges;   ///< of each symbol: where those two differ from 0 and 1
    std::vector<span> cores;   ///< of each symbol: where the correlation is over half its peak
    int shortest_core;
};

} // namespace gr::ncontinuous::dsp
