// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/types.h"

#include <gnuradio/ncontinuous/numerology.h>

#include <array>

namespace gr::ncontinuous::dsp {

/// Places a burst's FFT window where the symbols disturb each other least.
///
/// A smooth signal may fill the CP, and then only the very end of the CP is free of it. A plain
/// signal is safer some way inside the CP. The receiver does not know which it has, so it measures.
///
/// Method: each of two training symbols has halves that are equal but for a phase, so what they
/// differ by in a window is that window's interference and noise. The window leaves its usual
/// place, window_backoff() before the end of the CP, only for a gain that noise does not explain.
/// Range: from the start of the CP to half a CP past its end, in whole samples. Any CFO.
class window_finder
{
public:
    struct place {
        int shift;      ///< samples after the usual place
        double cfo;     ///< in spacings
        double clarity; ///< the halves' likeness over their mismatch
    };

    explicit window_finder(const numerology& grid);

    static bool serves(const numerology& grid)
    {
        return grid.fft_len() % 2 == 0 && grid.max_cp_len() <= grid.fft_len() / 2;
    }

    /// How many of a burst's first samples find() reads.
    int samples() const { return d_starts[1] + d_count - 1 + d_fft_len; }
    /// The first symbol has only even carriers, and the second only odd ones. If the window moves,
    /// `cfo` was measured in interference, and is measured again.
    place find(const cfloat* burst, double cfo);

private:
    struct trial {
        cdouble likeness; // of the halves
        double mismatch;  // the energy of their difference
    };

    void slide(const cfloat* first, std::vector<trial>& trials) const;

    int d_fft_len;
    int d_count;                 // of places
    int d_usual;                 // among them
    std::array<int, 2> d_starts; // of the earliest window of each symbol
    std::vector<double> d_luck;  // the share by which noise may change each place's mismatch
    std::array<std::vector<trial>, 2> d_trials;
};

} // namespace gr::ncontinuous::dsp
