// SPDX-License-Identifier: GPL-3.0-or-later
// Sums may be reordered: each runs over one symbol.
#include "response_average.h"

#include <algorithm>

namespace gr::ncontinuous::dsp {
namespace {

/// Estimates in the mean of the noise. Eight measure one carrier's to 35%.
constexpr int noise_memory = 8;
/// Noise that differs from its mean by this factor has changed: four standard deviations at K = 52.
constexpr float noise_change = 2;
/// Times the common noise, beyond which a carrier has its own. One estimate in 55 is there by
/// chance.
constexpr float spur_threshold = 4;
/// Of the mean power: keeps the weights finite.
constexpr float noise_floor = 1e-12F;
/// Standard deviations of a difference between estimates that are put down to noise.
constexpr float motion_sigmas = 1.5F;
/// The average spans at most 16 estimates, whose error then costs under 0.1 dB in any channel.
constexpr float min_gain = 1 / 16.0F;
/// Above this gain the average is too like the new estimate to be worth a fit of its own.
constexpr float replacing_gain = 0.85F;

} // namespace

response_average::response_average(int fft_len, const resource_map& map)
    : d_count(static_cast<int>(map.carriers.size())),
      d_active(static_cast<float>(map.active.size())), d_fit(fft_len, map), d_average(d_count),
      d_fitted(padded(d_count)), d_channel(d_fitted), d_residual(d_count),
      d_weights(padded(d_count))
{
}

void response_average::start(const cfloat* estimate, float noise_gain, bool again)
{
    d_fit.fit(estimate, again ? d_channel.data() : estimate, d_fitted.data());
    d_noise_count = 0;
    d_doubted = false;
    learn_noise(estimate, noise_gain);
    std::copy_n(estimate, d_count, d_average.begin());
    d_average_noise = d_fit.noise();
    d_channel.swap(d_fitted);
    weigh();
}

bool response_average::update(const cfloat* estimate, float noise_gain, bool new_noise)
{
    d_fit.fit(estimate, estimate, d_fitted.data());

    // A rise of the noise is believed the second time: the first may be a step of gain, or a click.
    const float noise = d_fit.noise() / noise_gain;
    const bool rose = noise > noise_change * d_noise;
    d_doubted = rose && !d_doubted;
    if (!d_doubted) {
        if (new_noise || rose || noise < d_noise / noise_change)
            d_noise_count = 0;
        learn_noise(estimate, noise_gain);
    }

    const float gain = averaging_gain(estimate);
    for (int i = 0; i < d_count; ++i)
        d_average[i] += gain * (estimate[i] - d_average[i]);
    d_average_noise = gain * d_fit.noise();
    if (gain > replacing_gain)
        d_channel.swap(d_fitted);
    else
        d_fit.fit(d_average.data(), d_fitted.data(), d_channel.data());
    weigh();
    return !d_doubted;
}

void response_average::learn_noise(const cfloat* estimate, float noise_gain)
{
    if (d_noise_count == 0) {
        d_noise = 0;
        std::fill(d_residual.begin(), d_residual.end(), 0);
    }
    d_noise_count = std::min(d_noise_count + 1, noise_memory);
    const float share = 1 / static_cast<float>(d_noise_count);
    const float scale = 1 / noise_gain;
    d_noise += share * (d_fit.noise() * scale - d_noise);
    for (int i = 0; i < d_count; ++i)
        d_residual[i] += share * (std::norm(estimate[i] - d_fitted[i]) * scale - d_residual[i]);
}

float response_average::averaging_gain(const cfloat* estimate) const
{
    float difference = 0;
    for (int i = 0; i < d_count; ++i)
        difference += std::norm(estimate[i] - d_channel[i]);
    // Only the degrees that the fit keeps can tell motion from noise, so all is counted in those.
    const float kept = d_fit.kept_share();
    const float new_error = kept * d_fit.noise(), old_error = kept * d_average_noise;
    const float by_chance = motion_sigmas * (new_error + old_error) / std::sqrt(kept * d_active);
    const float motion = difference / d_active - d_fit.noise() - old_error - by_chance;
    const float doubt = old_error + std::max(motion, 0.0F);
    return doubt > 0 ? std::max(min_gain, 1 / (1 + new_error / doubt)) : 1;
}

void response_average::weigh()
{
    float power = 0;
    for (int i = 0; i < d_count; ++i)
        power += std::norm(d_channel[i]);
    power /= d_active;
    const float floor = noise_floor * power + 1e-36F;
    const float common = d_noise + d_fit.kept_share() * d_fit.noise() + floor;
    const float spur = spur_threshold * d_noise;
    d_snr = power / (d_noise + floor);
    for (int i = 0; i < d_count; ++i)
        d_weights[i] = 1 / (common + std::max(0.0F, d_residual[i] - spur));
}

} // namespace gr::ncontinuous::dsp
