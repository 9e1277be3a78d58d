// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst_leveller.h"

#include "level.h"

#include <algorithm>

namespace gr::ncontinuous::dsp {
namespace {

constexpr double rare = 1e-5;
/// Between points a quarter of the signal's width apart, it rises by 1 / cos(pi / 8) at most.
constexpr double highest_point = 0.92;
constexpr double ceiling_over_threshold = 1.06;

/// The amplitude over the RMS that one symbol in 1 / rare passes, in its body or at its edge.
double rare_peak(const smoother& smoother)
{
    constexpr double peaks_per_carrier = 4.2; // Rice's rate, at about that amplitude
    const double peaks = peaks_per_carrier * smoother.grid().carrier_count();
    const double edge_peaks = 1 + peaks * smoother.length() / smoother.grid().fft_len() / 4;
    return std::sqrt(
        std::max(std::log(peaks / rare), overshoot(smoother) * std::log(edge_peaks / rare)));
}

} // namespace

burst_leveller::burst_leveller(const smoother& smoother, std::optional<double> level_db)
    : d_peaks(smoother, -100, {}, smoother.grid().carrier_count()), d_level_db(level_db),
      d_rare_peak(rare_peak(smoother)), d_reduced(carrier_count())
{
}

double burst_leveller::lowest_ceiling(double max_evm_db) const
{
    const double most_error = peak_reduction::most_shares * std::pow(10, max_evm_db / 10);
    return std::max(ceiling_over_threshold * peak_reduction::threshold(max_evm_db),
                    d_rare_peak - std::sqrt(most_error * carrier_count()));
}

double burst_leveller::level_db(double max_evm_db) const
{
    return d_level_db.value_or(20 * std::log10(highest_point / lowest_ceiling(max_evm_db)));
}

void burst_leveller::begin(uint64_t symbols, double max_evm_db, int silent)
{
    const double rms = std::pow(10, level_db(max_evm_db) / 20);
    d_gain = static_cast<float>(rms / std::sqrt(carrier_count()));
    d_peaks.set_max_evm(max_evm_db);
    const double active = carrier_count() - silent;
    d_peaks.set_power(active);
    d_peaks.set_ceiling(std::max(lowest_ceiling(max_evm_db), highest_point / rms) *
                        std::sqrt(carrier_count() / active));
    d_peaks.begin(symbols);
}

void burst_leveller::process(cfloat* carriers)
{
    d_peaks.process(carriers, d_reduced.data());
    for (size_t k = 0; k < d_reduced.size(); ++k)
        carriers[k] = d_gain * d_reduced[k];
}

} // namespace gr::ncontinuous::dsp
