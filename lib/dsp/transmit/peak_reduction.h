// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "symbol_waveform.h"

#include <optional>

namespace gr::ncontinuous::dsp {

/// Lowers the peaks of symbols by changing their carriers, within a budget of error.
///
/// Each step finds the peaks above a threshold, those that the smooth signal makes too, and
/// projects the carriers onto the half-space in which their weighted sum is down at it. A lone
/// peak goes in one step, at the least error. Only carriers change, so the spectrum stays the
/// smoother's, and a carrier that is zero in a symbol stays zero.
///
/// The threshold is the one at which Gaussian symbols use most of the budget. Symbols share the
/// budget: what one saves, another may use. It holds over each burst, and in an endless stream
/// from its start to any symbol. Only a ceiling overrules it.
class peak_reduction
{
public:
    /// Budgets that one symbol may use. It takes that many to bring down a peak of 12 dB.
    static constexpr int most_shares = 16;

    /// @param keep  carrier indices that stay as they are
    /// @param power a symbol's mean sum of |carrier|^2; by default the mean of the last 64 or so
    peak_reduction(const smoother& smoother, double max_evm_db, const std::vector<int>& keep = {},
                   std::optional<double> power = std::nullopt);

    /// The amplitude, over the RMS, that peaks are brought down to.
    static double threshold(double max_evm_db);

    int carrier_count() const { return static_cast<int>(d_free.size()); }
    void set_max_evm(double max_evm_db);
    /// No point passes this amplitude over the RMS, whatever error that takes.
    void set_ceiling(double amplitude) { d_ceiling = amplitude; }
    void set_power(double power) { d_known_power = power; }
    /// Starts from silence with it.
    void set_smoother(const smoother& smoother);

    /// Starts a burst of that many symbols, or for 0 an endless stream.
    void begin(uint64_t symbols);
    /// Forgets the mean power too.
    void reset();
    /// Takes the next symbol. One that is not finite passes as it is.
    void process(const cfloat* carriers, cfloat* reduced);

private:
    /// Takes steps towards an amplitude, and returns the peak that is left.
    float descend(const cfloat* original, cfloat* carriers, float aim, int steps, float damping);
    /// Sets d_powers, and returns the highest amplitude.
    float measure(const cfloat* points);
    /// The gain, at most 1, that puts all of the symbol's points under an amplitude.
    float gain_under(const cfloat* carriers, float amplitude);

    symbol_waveform d_waveform;
    std::vector<float> d_free; // 1 for a carrier that may change, else 0
    std::optional<double> d_known_power;
    double d_budget = 0;
    double d_threshold = 0;
    double d_ceiling = INFINITY;

    double d_power = 0;
    int d_averaged = 0;
    double d_saved = 0; // error that earlier symbols did not use
    uint64_t d_symbols_left = 0;

    buffer<float> d_powers;
    buffer<cfloat> d_step;
    std::vector<symbol_waveform::impulse> d_peaks;
};

} // namespace gr::ncontinuous::dsp
