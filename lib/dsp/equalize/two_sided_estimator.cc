// SPDX-License-Identifier: GPL-3.0-or-later
#include "two_sided_estimator.h"

#include "misfit.h"
#include "noise_map.h"

#include <algorithm>
#include <utility>

namespace gr::ncontinuous::dsp {
namespace {

/// The filters run again while more than this share of the elements has noise of its own.
constexpr float disturbed_share = 0.04F;
constexpr int max_rounds = 2;
/// A span with fewer symbols, such as a header, has less to go by, and time for twice as many.
constexpr int short_span = 24;
// RMS Doppler spreads in radians a symbol. One of 1 is about 0.2 spacings.
constexpr double least_doppler = 0.01;
constexpr double unknown_doppler = 0.5;
/// A filter that is too quick costs little, and one that is too slow loses its hold on decisions.
constexpr double doppler_margin = 1.25;
constexpr double most_extra_doppler = 0.1;
constexpr double delay_margin = 1.1;
/// Against the signal. Less would use up the digits of the filter's floats.
constexpr float least_noise = 1e-4F;
/// An error of more variances than this is taken for interference, and counts for less.
constexpr float outlier = 6;
/// A change of gain must be of so many variances, and of this size, not to be left to the filter.
constexpr double jump_variances = 20;
constexpr double least_jump = 0.4;

} // namespace

void two_sided_estimator::run(const resource_grid& received, const resource_map& map, int64_t first,
                              int count, int64_t payload, int bits)
{
    d_map = &map;
    d_first = first;
    d_count = count;
    d_payload = payload;
    d_bits = bits;
    d_width = padded(map.carriers.size());
    d_combined.resize(d_width);
    for (auto* row : {&d_sent, &d_values, &d_expected})
        row->assign(d_width, 0);
    for (auto* row : {&d_doubt, &d_weights})
        row->assign(d_width, 0);
    d_antennas.resize(received.antennas());
    for (int i = 0; i < received.antennas(); ++i)
        prepare(d_antennas[i], {received, map, d_fft_len, i, first, count});

    for (int round = 0; round < (count < short_span ? 2 * max_rounds : max_rounds); ++round) {
        for (antenna& one : d_antennas) {
            one.filter.restart();
            one.gain = 1;
        }
        for (int t = 0; t < count; ++t)
            step(t, false);
        for (antenna& one : d_antennas)
            one.filter.reverse();
        for (int t = count - 1; t >= 0; --t)
            step(t, true);
        if (learn_noise() < disturbed_share)
            break;
    }
}

void two_sided_estimator::prepare(antenna& one, const grid_span& span) const
{
    grid_span payload = span;
    payload.first = std::max({d_first, d_payload, int64_t{d_map->training_len}});
    payload.count -= static_cast<int>(payload.first - d_first);
    const doppler_spread doppler = d_payload > 0 ? measure_doppler(payload) : doppler_spread();
    const delay_spread delay = measure_delay(span, doppler.steady, true);
    one.amplitude = static_cast<float>(std::sqrt(delay.power));
    if (one.amplitude == 0)
        return;

    const double radians = 2 * pi / d_fft_len; // a carrier, for a sample of delay
    const double most = std::min(delay_margin * delay.rms, d_cp_len / 2.0);
    const double late = std::clamp(1.5 * most, d_cp_len / 5.0, d_cp_len / 2.0);
    one.filter.design(*d_map, most * radians, late * radians + 1e-3,
                      doppler.measured ? std::clamp(doppler_margin * doppler.rms +
                                                        std::min(doppler.rms, most_extra_doppler),
                                                    least_doppler, 1.0)
                                       : unknown_doppler);
    const size_t size = static_cast<size_t>(d_count) * d_width;
    one.received.assign(size, 0);
    unturn(span, doppler.steady, delay.mean, d_width, one.received.data());
    for (cfloat& value : one.received)
        value *= 1 / one.amplitude;
    one.noise.assign(size, std::max(static_cast<float>(delay.noise / delay.power), least_noise));
    for (const auto& [carrier, noise] : delay.jammed) {
        const auto place =
            std::lower_bound(d_map->carriers.begin(), d_map->carriers.end(), carrier);
        for (size_t i = place - d_map->carriers.begin(); i < size; i += d_width)
            one.noise[i] = std::max(one.noise[i], static_cast<float>(noise / delay.power));
    }
    one.channel.assign(size, 0);
    one.variance.assign(size, 1);
    one.next_channel.assign(d_width, 0);
    one.next_variance.assign(d_width, 1);
}

void two_sided_estimator::predict(antenna& one, const std::vector<int>& places) const
{
    one.filter.predict(places, one.next_channel.data(), one.next_variance.data());
    for (const int place : places) {
        one.next_channel[place] *= one.gain;
        one.next_variance[place] *= std::norm(one.gain);
    }
}

void two_sided_estimator::step(int t, bool backwards)
{
    const symbol_map& holds = d_map->at(d_first + t);
    for (const int place : holds.pilots) {
        d_sent[place] = holds.known[place];
        d_doubt[place] = 0;
    }
    for (antenna& one : d_antennas)
        if (one.amplitude > 0) {
            predict(one, holds.pilots);
            follow_gain(one, t);
            learn(one, t, holds.pilots);
            predict(one, holds.data);
        }
    if (!holds.data.empty())
        decide(t, true);
    for (antenna& one : d_antennas) {
        if (one.amplitude == 0)
            continue;
        learn(one, t, holds.data);
        one.filter.advance();
        cfloat* channel = &one.channel[static_cast<size_t>(t) * d_width];
        float* variance = &one.variance[static_cast<size_t>(t) * d_width];
        for (const int place : d_map->active) {
            const float next = one.next_variance[place];
            const float share = backwards ? variance[place] / (variance[place] + next) : 1;
            channel[place] += share * (one.next_channel[place] - channel[place]);
            variance[place] = share * next;
        }
    }
}

/// Follows a step of gain or of phase, which is no fading.
void two_sided_estimator::follow_gain(antenna& one, int t)
{
    const symbol_map& holds = d_map->at(d_first + t);
    const auto count = static_cast<int>(holds.pilots.size());
    std::fill_n(d_weights.begin(), padded(count), 0);
    for (int i = 0; i < count; ++i) {
        const int place = holds.pilots[i];
        const size_t here = static_cast<size_t>(t) * d_width + place;
        d_values[i] = one.received[here];
        d_expected[i] = one.next_channel[place] * holds.known[place];
        d_weights[i] =
            1 / (one.noise[here] + one.next_variance[place] * std::norm(holds.known[place]));
    }
    const buffer<float> no_offsets(padded(count));
    const auto seen = measure_misfit(d_values.data(), d_expected.data(), d_weights.data(),
                                     no_offsets.data(), count, 1);
    if (!seen)
        return;
    const cdouble change = std::polar(seen->gain, seen->phase);
    const double chance = jump_variances * seen->variance * std::max(seen->noise, 1.0);
    const double size = seen->gain * std::abs(one.gain);
    if (std::norm(change - 1.0) > std::max(chance, least_jump * least_jump) &&
        std::norm(change) > chance && size > 1e-3 && size < 1e3) {
        one.gain *= cfloat(change);
        predict(one, holds.pilots);
    }
}

/// Fills d_sent and d_doubt for one symbol, by the filters' predictions or by the last estimate.
void two_sided_estimator::decide(int t, bool predicted)
{
    const size_t first = static_cast<size_t>(t) * d_width;
    bool empty = true;
    for (const antenna& one : d_antennas) {
        if (one.amplitude == 0)
            continue;
        const float* variance = predicted ? one.next_variance.data() : &one.variance[first];
        for (int i = 0; i < d_width; ++i)
            d_weights[i] = 1 / (one.noise[first + i] + variance[i]);
        combine(&one.received[first], predicted ? one.next_channel.data() : &one.channel[first],
                d_weights.data(), std::exchange(empty, false), d_combined);
    }
    soft_points(d_combined, d_first + t < d_payload ? 1 : d_bits, d_sent.data(), d_doubt.data());
}

/// An expectation-maximization step. A decision tells less than a pilot by what it leaves open.
void two_sided_estimator::learn(antenna& one, int t, const std::vector<int>& places)
{
    const cfloat* received = &one.received[static_cast<size_t>(t) * d_width];
    const float* noise = &one.noise[static_cast<size_t>(t) * d_width];
    const float gain = std::norm(one.gain);
    const cfloat inverse = std::conj(one.gain) / gain;
    for (const int place : places) {
        const float sure = std::norm(d_sent[place]), doubt = d_doubt[place];
        const float error = std::norm(received[place] - one.next_channel[place] * d_sent[place]);
        const float variance =
            std::max(noise[place], error / outlier - one.next_variance[place] * sure);
        d_values[place] =
            received[place] * std::conj(d_sent[place]) * inverse * (1 / (sure + doubt));
        d_weights[place] =
            gain * sure * (doubt > 0 ? 1 - doubt * d_combined.snr[place] : 1) / variance;
    }
    one.filter.correct(places, d_values.data(), d_weights.data());
}

/// Returns the largest share of an antenna's elements that stand out.
float two_sided_estimator::learn_noise()
{
    // The residuals take the place of the noise, once a symbol's decisions have used that.
    for (int t = 0; t < d_count; ++t) {
        const symbol_map& holds = d_map->at(d_first + t);
        if (holds.data.empty()) {
            std::fill(d_sent.begin(), d_sent.end(), 0);
            std::fill(d_doubt.begin(), d_doubt.end(), 0);
        } else {
            decide(t, false);
        }
        for (const int place : holds.pilots) {
            d_sent[place] = holds.known[place];
            d_doubt[place] = 0;
        }
        for (antenna& one : d_antennas)
            for (size_t i = 0, here = static_cast<size_t>(t) * d_width;
                 one.amplitude > 0 && i < d_sent.size(); ++i, ++here) {
                const float left = std::norm(one.received[here] - one.channel[here] * d_sent[i]) +
                                   std::norm(one.channel[here]) * d_doubt[i];
                const float unknown = one.variance[here] * (std::norm(d_sent[i]) + d_doubt[i]);
                one.noise[here] *= left / (one.noise[here] + unknown);
            }
    }
    float share = 0;
    for (antenna& one : d_antennas)
        if (one.amplitude > 0) {
            share = std::max(share, map_noise(one.noise.data(), d_count, d_width, d_map->active));
            for (float& value : one.noise)
                value = value > least_noise ? value : least_noise;
        }
    return share;
}

void two_sided_estimator::add_to(combiner& sums, int64_t symbol)
{
    const size_t first = static_cast<size_t>(symbol - d_first) * d_width;
    for (size_t index = 0; index < d_antennas.size(); ++index) {
        const antenna& one = d_antennas[index];
        if (one.amplitude == 0)
            continue;
        for (int i = 0; i < d_width; ++i) {
            d_values[i] = one.received[first + i] * one.amplitude;
            d_expected[i] = one.channel[first + i] * one.amplitude;
            d_weights[i] = 1 / ((one.noise[first + i] + one.variance[first + i]) * one.amplitude *
                                one.amplitude);
        }
        sums.add(static_cast<int>(index), d_values.data(), d_expected.data(), d_weights.data());
    }
}

} // namespace gr::ncontinuous::dsp
