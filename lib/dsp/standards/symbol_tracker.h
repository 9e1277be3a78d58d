// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/types.h"

#include <cmath>
#include <cstdint>
#include <optional>

namespace gr::ncontinuous::dsp {

/// A mode's lengths in samples. They need not be whole.
struct symbol_layout {
    double fft_len;
    std::vector<double> cps; ///< The pattern. Only its first may be longer than the others.
    double band;             ///< From the centre to the outer carrier, in cycles a sample.

    int symbol_len() const { return static_cast<int>(std::ceil(fft_len + cps.front())); }
    double cp(int64_t place) const { return cps[place % cps.size()]; }
};

struct found_symbol {
    double start;
    double end;
    double misfit; ///< The CP's distance from its copy, in wrong samples' worth.
    double power;  ///< Zero for an empty symbol.
    cfloat turn;   ///< The phase from the CP to its copy.
};

/// The first sample at or after a time.
inline int64_t first_sample(double time)
{
    return static_cast<int64_t>(std::ceil(time - 1e-4));
}

/// Finds each symbol by its CP, across null symbols, preambles, gaps and bursts.
///
/// Method: a search over a few symbols gives a timing. From then on only each CP is compared with
/// its copy, and the first loud symbol that does not fit starts a new search. cp_tracker cannot
/// serve here: it needs whole lengths, and searches on every sample.
/// Range: an SNR of 4 dB or more.
class symbol_tracker
{
public:
    /// A misfit that only rounding causes.
    static constexpr double exact = 1e-4;

    struct timing {
        int start = 0;
        int place = 0;
        /// The log-likelihood ratio of Gaussian CPs against none, over what noise reaches.
        double evidence = 0;
    };

    /// A misfit up to `tolerance` never ends a run of symbols.
    symbol_tracker(symbol_layout layout, int64_t position, double tolerance = exact);

    /// The samples that a search reads. It also reads up to a symbol's length before them.
    int search_len() const;
    /// Returns the likeliest timing of a symbol that starts within a symbol's length.
    timing search(const cfloat* samples);
    /// Appends the next symbols, from samples that start at `offset` in the stream and reach two
    /// symbols back. It stops within search_len() of their end.
    void advance(const cfloat* samples, int64_t offset, int64_t count,
                 std::vector<found_symbol>& found);

private:
    /// Symbols on one timing.
    struct run {
        found_symbol next;
        int64_t place;
        double power_before;
        double limit;
        double power;
        int64_t left; ///< Symbols until the timing is searched for again.
    };

    const cfloat* copies(const cfloat* early, int count);
    void fill_gains(const cfloat* early, const cfloat* late, int count, int cp, float* gains);
    found_symbol compare(double start, int64_t place);
    void begin_run();
    void follow(run& current, std::vector<found_symbol>& found);

    symbol_layout d_layout;
    int d_searched; // symbols
    double d_tolerance;
    std::vector<float> d_delay_taps; // none where the FFT's length is whole
    int64_t d_position;
    std::optional<run> d_run;
    const cfloat* d_samples = nullptr;
    int64_t d_offset = 0;
    buffer<cfloat> d_copies;
    buffer<float> d_likeness, d_powers, d_gains, d_totals;
};

} // namespace gr::ncontinuous::dsp
