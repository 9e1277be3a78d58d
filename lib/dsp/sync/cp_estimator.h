// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "cp_profile.h"
#include "lag_products.h"

#include <array>

namespace gr::ncontinuous::dsp {

/// Maximum-likelihood timing and CFO from lag products that are folded over one CP pattern.
///
/// It assumes one path, Gaussian samples and white noise, and estimates the SNR itself. For plain
/// OFDM it is the estimator of van de Beek, Sandell and Borjesson.
///
/// Range: any timing, and the CFO modulo one spacing. A tone may be as strong as the signal.
class cp_estimator
{
public:
    struct candidate {
        int start; ///< place of the profile's first sample, 0 to period - 1
        float cfo; ///< in carrier spacings, -0.5 to 0.5
        float fit; ///< log-likelihood for one row of the fold, plus a constant
    };

    cp_estimator(const numerology& grid, const smoother& smoother);

    const cp_profile& profile() const { return d_profile; }

    /// Takes the sum of some folds and finds its peak roughly. Returns whether that stands out
    /// from what so many rows of white noise or of tones would give.
    bool search(const lag_fold* folds, int count, float rows);
    /// After search(): the exact timing if the pattern begins with each of its symbols in turn.
    const std::vector<candidate>& refine();
    /// After refine(): a rough figure, in samples squared, to weigh one estimate against another.
    double timing_variance() const;
    /// After search(): what a tone adds to every product, or zero if none is evident.
    cfloat tone() const { return d_tone; }

    /// The likeliest candidate for the whole patterns in these samples, however faint. Its start is
    /// that of the CP, and its fit the log-likelihood ratio against noise.
    candidate estimate(const cfloat* samples, size_t count);

    static size_t likeliest(const std::vector<candidate>& candidates);

private:
    void accumulate();
    lag_sum core_sum(int start) const;
    void set_weights(float signal_share);
    float signal_share(int start) const;
    lag_sum weighted_sum(int start, const buffer<float>& energy_weights) const;
    float fit(int start) const;
    candidate climb(int start, int step) const;

    cp_profile d_profile;
    int d_stride;             // of the rough search
    float d_core_samples = 0; // in a pattern
    std::vector<int> d_quiet; // strides from the peak at which a signal leaves no correlation

    lag_fold d_fold; // a period, and its beginning again so that no span wraps
    std::vector<std::array<double, 3>> d_running_sums;
    std::vector<lag_sum> d_rough;
    int d_peak = 0;
    cfloat d_tone;
    float d_mean_energy = 0;
    float d_rows = 0;

    float d_signal_share = 0; // of the power, as the weights assume it
    buffer<float> d_correlation_weights;
    buffer<float> d_energy_weights;
    std::vector<candidate> d_candidates;
};

} // namespace gr::ncontinuous::dsp
