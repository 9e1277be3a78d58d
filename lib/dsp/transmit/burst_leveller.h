// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "peak_reduction.h"

namespace gr::ncontinuous::dsp {

/// Reduces the peaks of bursts whose carriers have unit mean power, and brings them to their
/// level, for a modulator with a scale of 1.
///
/// The default level is the highest at which about one symbol in 100,000 needs more than its part
/// of the budget to fit under full scale. That one is made to fit all the same. Above that level
/// the ceiling keeps its distance from the RMS, so the budget holds and samples may pass 1.
class burst_leveller
{
public:
    /// @param level_db RMS against full scale; by default it follows each burst's budget
    burst_leveller(const smoother& smoother, std::optional<double> level_db);

    /// The level of a burst with that budget.
    double level_db(double max_evm_db) const;
    /// Leaves the level as it is.
    void set_smoother(const smoother& smoother) { d_peaks.set_smoother(smoother); }

    int carrier_count() const { return d_peaks.carrier_count(); }
    /// @param silent how many carriers send nothing. The others keep their level.
    void begin(uint64_t symbols, double max_evm_db, int silent = 0);
    /// Takes the next symbol, in place.
    void process(cfloat* carriers);

private:
    double lowest_ceiling(double max_evm_db) const;

    peak_reduction d_peaks;
    std::optional<double> d_level_db;
    double d_rare_peak; // over the RMS
    float d_gain = 0;
    buffer<cfloat> d_reduced;
};

} // namespace gr::ncontinuous::dsp
