// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ncontinuous/numerology.h>

namespace gr::ncontinuous::dsp {

/// Where a grid's own signal lies, and where a neighbour may. All is in carrier spacings.
///
/// A neighbour keeps a guard of a ninth of the carriers' count from them. Either signal may be off
/// by two spacings.
struct band_plan {
    /// The CFO up to which the channel filter leaves every carrier alone.
    static constexpr int pass_margin = 2;

    /// Both ends are carriers.
    struct span {
        int first;
        int last;

        int count() const { return last - first + 1; }
    };

    explicit band_plan(const numerology& grid);

    int fft_len;
    std::vector<int> carriers;  ///< rising
    double stop_margin;         ///< from a carrier to where the stop band begins
    std::vector<span> channels; ///< rising: the carriers, with the holes too narrow for a neighbour
    std::vector<span> gaps; ///< between them; the one around the band's edge ends past fft_len/2

    /// From the lowest carrier to the highest.
    span whole() const { return {channels.front().first, channels.back().last}; }
    /// Whether a frequency from -fft_len/2 up lies in a channel.
    bool is_own(int frequency) const;
    /// A frequency's place in an array in the order of an FFT.
    int place(int frequency) const { return (frequency % fft_len + fft_len) % fft_len; }
};

} // namespace gr::ncontinuous::dsp
