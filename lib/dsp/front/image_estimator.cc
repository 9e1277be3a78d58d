// SPDX-License-Identifier: GPL-3.0-or-later
#include "image_estimator.h"

#include "dsp/core/iq_map.h"
#include "dsp/core/numeric.h"

#include <algorithm>

namespace gr::ncontinuous::dsp {
namespace {

constexpr int first_subband = 3;       // a DC offset, or a tone near it, is its own mirror
constexpr size_t leading_pairs = 8;    // share the greatest weight, so that no one tone decides
constexpr double memory = 1 - 1. / 64; // from one look to the next
constexpr double peak_memory = 0.95;
constexpr double max_peak_rise = 4; // a click must not outweigh all that follows
// Squared changes, in variances: to believe one, and to believe one that a single look could fake.
constexpr double evident = 16;
constexpr double beyond_doubt = 100;
constexpr int max_steps = 6;

} // namespace

image_estimator::image_estimator(const band_plan& plan)
{
    for (int subband = first_subband; subband < plan.fft_len / 2; ++subband)
        if (plan.is_own(subband) || plan.is_own(-subband))
            d_pairs.push_back({subband, {}});
    d_newest = d_pairs;
    d_estimates.resize(d_pairs.size());
    d_weights.resize(d_pairs.size());
}

/// Looks count by their power, since the noise in a pause need not have the image.
bool image_estimator::accumulate(const periodogram& spectrum)
{
    double power = 0;
    for (pair& one : d_newest) {
        cfloat product;
        float upper = 0;
        float lower = 0;
        for (int i = -2; i < 2; ++i) {
            const int bin = periodogram::bins_per_subband * one.subband + i;
            product += spectrum.bin(bin) * spectrum.bin(-bin);
            upper += std::norm(spectrum.bin(bin));
            lower += std::norm(spectrum.bin(-bin));
        }
        one = {one.subband, product, upper, lower};
        power += upper + lower;
    }
    if (!(power > 0))
        return false;
    const double peak =
        d_peak == 0 ? power : std::clamp(power, peak_memory * d_peak, max_peak_rise * d_peak);
    const double kept = memory * std::min(1.0, d_peak / peak);
    const double scale = 1 / std::max(power, peak);
    d_peak = peak;
    for (size_t i = 0; i < d_pairs.size(); ++i) {
        d_pairs[i].product = kept * d_pairs[i].product + scale * d_newest[i].product;
        d_pairs[i].upper = kept * d_pairs[i].upper + scale * d_newest[i].upper;
        d_pairs[i].lower = kept * d_pairs[i].lower + scale * d_newest[i].lower;
    }
    d_weight = kept * d_weight + scale * power;
    d_squared_weight = kept * kept * d_squared_weight + std::pow(scale * power, 2);
    return true;
}

/// The image that would be left with this one taken off.
image_estimator::step image_estimator::residual(cdouble image)
{
    for (size_t i = 0; i < d_pairs.size(); ++i) {
        const pair& one = d_pairs[i];
        const double total = one.upper + one.lower;
        const double rounding = 1e-6 * total + 1e-30;
        const double shared = 2 * (std::conj(image) * one.product).real() - rounding;
        const double upper = one.upper - shared + std::norm(image) * one.lower;
        const double lower = one.lower - shared + std::norm(image) * one.upper;
        d_estimates[i] = (one.product - image * total + image * image * std::conj(one.product)) /
                         (upper + lower);
        d_weights[i] = static_cast<float>((upper + lower) * (upper + lower) / (upper * lower));
    }
    d_ranked = d_weights;
    const float most = quantile(d_ranked, 1 - leading_pairs / static_cast<double>(d_pairs.size()));
    cdouble sum;
    double weight = 0;
    for (size_t i = 0; i < d_pairs.size(); ++i) {
        d_weights[i] = std::min(d_weights[i], most);
        sum += static_cast<double>(d_weights[i]) * d_estimates[i];
        weight += d_weights[i];
    }
    const cdouble mean = sum / weight;
    double spread = 0;
    for (size_t i = 0; i < d_pairs.size(); ++i)
        spread += std::norm(d_weights[i] / weight * (d_estimates[i] - mean));
    return {mean, std::max(spread, 1 / (weight * looks() * periodogram::subband_freedom))};
}

void image_estimator::update(const periodogram& spectrum)
{
    if (d_pairs.size() <= leading_pairs || !accumulate(spectrum))
        return;
    step next = residual(d_image);
    // A click correlates every pair alike, by up to a half in its own look.
    const bool lasting = std::abs(next.change) > 0.7 / looks();
    if (!(std::norm(next.change) > (lasting ? evident : beyond_doubt) * next.variance))
        return;
    cdouble image = d_image;
    for (int i = 0; i < max_steps; ++i) {
        image += next.change;
        next = residual(image);
    }
    if (std::abs(image) <= max_image)
        d_image = std::norm(image) > evident * next.variance ? cfloat(image) : 0;
}

} // namespace gr::ncontinuous::dsp
