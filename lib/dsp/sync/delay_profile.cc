// SPDX-License-Identifier: GPL-3.0-or-later
#include "delay_profile.h"

#include <volk/volk.h>

#include <algorithm>
#include <utility>

namespace gr::ncontinuous::dsp {
namespace {

/// With many carriers, the faint likeness of the training to its own shifts is surprising too.
constexpr double min_excess_share = 0.2;
constexpr float first_path_of_peak = 0.05F; // the taper's sidelobes are 10 dB lower still
constexpr float first_path_of_noise = 10;   // which noise reaches once in 22,000 delays
constexpr float over_sidelobes = 4;
// A notch: so many carriers in a row, with this share of the mean power.
constexpr size_t notch_width = 10;
constexpr float notch_depth = 0.2F;

} // namespace

delay_profile::delay_profile(const numerology& grid, std::vector<int> carriers)
    : d_carriers(std::move(carriers)), d_fft_len(grid.fft_len()),
      d_max_spread(std::min(grid.min_cp_len(), d_fft_len / 4)), d_inverse(d_fft_len, fft::inverse),
      d_powers(d_fft_len)
{
    for (const int k : d_carriers)
        d_taper.push_back(static_cast<float>(std::sin(
            pi * (k - d_carriers.front() + 1) / (d_carriers.back() - d_carriers.front() + 2))));
}

/// Fills the power for each delay, and returns the strongest delay.
int delay_profile::transform(const cfloat* response, bool tapered)
{
    cfloat* bins = d_inverse.in();
    for (size_t i = 0; i < d_carriers.size(); ++i) {
        const int k = d_carriers[i];
        bins[k < 0 ? k + d_fft_len : k] = tapered ? response[i] * d_taper[i] : response[i];
    }
    d_inverse.execute();
    volk_32fc_magnitude_squared_32f(d_powers.data(), d_inverse.out(), d_fft_len);
    uint32_t peak = 0;
    volk_32f_index_max_32u(&peak, d_powers.data(), d_fft_len);
    return static_cast<int>(peak) % d_fft_len;
}

bool delay_profile::concentrated(const cfloat* response, double min_surprise)
{
    const int peak = transform(response, false);
    float total = 0;
    volk_32f_accumulator_s32f(&total, d_powers.data(), d_fft_len);
    // For random carriers, the share of the power in some of the K resolvable delays follows a
    // beta distribution. This is the exponent of its tail.
    // K counts the carriers that hold power: at a wrong offset most of them may be empty.
    double powers = 0;
    double squares = 0;
    for (size_t i = 0; i < d_carriers.size(); ++i) {
        const double power = std::norm(response[i]);
        powers += power;
        squares += power * power;
    }
    const double carriers =
        std::min(static_cast<double>(d_carriers.size()), 3 * powers * powers / squares);
    if (!(carriers > 1))
        return false;
    const auto surprising = [&](double expected, double share) {
        share = std::min(share, 0.999);
        return share > expected + min_excess_share &&
               carriers * (expected * std::log(expected / share) +
                           (1 - expected) * std::log((1 - expected) / (1 - share))) >
                   min_surprise;
    };
    const double resolution = d_fft_len / carriers;
    if (surprising(1 / carriers, power(peak) * resolution / total))
        return true;
    for (const int width :
         {std::min(static_cast<int>(4 * resolution), d_fft_len / 2), d_max_spread + 1}) {
        double sum = 0;
        for (int delay = peak - width + 1; delay <= peak; ++delay)
            sum += power(delay);
        double most = sum;
        for (int delay = peak + 1; delay < peak + width; ++delay)
            most = std::max(most, sum += power(delay) - power(delay - width));
        if (surprising((width + resolution) / d_fft_len, most / total))
            return true;
    }
    return false;
}

bool delay_profile::find_silence(const cfloat* response)
{
    const size_t count = d_carriers.size();
    float total = 0;
    for (size_t i = 0; i < count; ++i)
        total += std::norm(response[i]);
    const float limit = notch_depth * notch_width * total / static_cast<float>(count);
    bool found = false;
    float sum = 0;
    for (size_t i = 0; i < count; ++i) {
        sum +=
            std::norm(response[i]) - (i < notch_width ? 0 : std::norm(response[i - notch_width]));
        if (i + 1 < notch_width || sum >= limit)
            continue;
        if (!std::exchange(found, true))
            d_sent.assign(count, 1);
        for (size_t j = i + 1 - notch_width; j <= i; ++j)
            d_sent[j] = std::norm(response[j]) < limit / 4 ? 0 : 1;
    }
    return found;
}

int delay_profile::first_path(const cfloat* response)
{
    const bool notched = find_silence(response);
    if (notched) {
        transform(d_sent.data(), true);
        d_sidelobes = d_powers;
    }
    const int peak = transform(response, true);
    const int far = d_fft_len / 4; // delays opposite the peak hold noise alone
    float noise = 0;
    for (int i = 0; i < far; ++i)
        noise += power(peak + 3 * d_fft_len / 8 + i);
    const float threshold = std::max(first_path_of_peak * power(peak),
                                     first_path_of_noise * noise / static_cast<float>(far));
    const auto is_sidelobe = [&](int delay) {
        const float* lobe = &d_sidelobes[peak - delay];
        return power(delay) * d_sidelobes[0] <
               over_sidelobes * power(peak) * std::max({lobe[-1], lobe[0], lobe[1]});
    };
    for (int delay = peak - d_max_spread; delay < peak; ++delay)
        if (power(delay) > threshold && power(delay) >= power(delay + 1) &&
            !(notched && is_sidelobe(delay)))
            return delay;
    return peak;
}

} // namespace gr::ncontinuous::dsp
