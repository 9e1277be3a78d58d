// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "band_plan.h"
#include "periodogram.h"

namespace gr::ncontinuous::dsp {

/// Blind estimate of a receiver's IQ image, from the correlation of each frequency with its mirror.
///
/// Each pair of subbands that holds a carrier gives an estimate, and they are weighted for maximum
/// likelihood: a strong neighbour whose image falls on the carriers counts the most. An image is
/// the same at every frequency, and what pilots, references or a pair of tones add is not. So the
/// estimate changes only by far more than the pairs disagree, and is exactly zero until then.
///
/// Range: up to max_image, the same over the band. It takes tens of symbols to find one of -13 dB.
class image_estimator
{
public:
    explicit image_estimator(const band_plan& plan);

    /// Takes a spectrum that still has its image.
    void update(const periodogram& spectrum);
    cfloat image() const { return d_image; }

private:
    struct pair {
        int subband;
        cdouble product; // X(f) X(-f), averaged as the powers are
        double upper = 0;
        double lower = 0;
    };
    struct step {
        cdouble change;
        double variance;
    };

    bool accumulate(const periodogram& spectrum);
    step residual(cdouble image);
    double looks() const { return d_weight * d_weight / d_squared_weight; }

    std::vector<pair> d_pairs;
    std::vector<pair> d_newest;
    std::vector<cdouble> d_estimates;
    std::vector<float> d_weights;
    std::vector<float> d_ranked;
    double d_peak = 0; // of the looks' power, which weights them
    double d_weight = 0;
    double d_squared_weight = 0;
    cfloat d_image;
};

} // namespace gr::ncontinuous::dsp
