// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel_estimator.h"

#include "dsp/core/simd.h"

#include <volk/volk.h>

#include <algorithm>

namespace gr::ncontinuous::dsp {
namespace {

/// Of the training and the first reference, one that is so many times noisier is left out.
constexpr double spoiled = 2.5;
/// A training symbol has its power on half of the carriers.
constexpr float training_noise_gain = 0.5F;

/// Of the CFO that a synchronizer leaves, in spacings: 0.01 at best, and more in noise.
double cfo_variance(double summed_snr)
{
    return 1e-4 + std::min(0.01, 0.3 / summed_snr);
}

/// out = received / known, where that is known.
void divide_known(const cfloat* received, const buffer<cfloat>& known, float scale, cfloat* out)
{
    simd::run([y = floats(received), x = floats(known.data()), count = known.size(), scale,
               out = floats(out)](auto) {
        NCONTINUOUS_NO_OVERLAP
        for (size_t i = 0; i < 2 * count; i += 2) {
            const float power = x[i] * x[i] + x[i + 1] * x[i + 1], factor = scale / power;
            const float re = (y[i] * x[i] + y[i + 1] * x[i + 1]) * factor, old_re = out[i];
            const float im = (y[i + 1] * x[i] - y[i] * x[i + 1]) * factor, old_im = out[i + 1];
            out[i] = power > 0 ? re : old_re;
            out[i + 1] = power > 0 ? im : old_im;
        }
    });
}

} // namespace

channel_estimator::channel_estimator(int fft_len, const resource_map& map)
    : d_map(map), d_count(padded(map.carriers.size())), d_response(fft_len, map),
      d_phase(fft_len, map.carriers), d_plain(d_count), d_estimate(d_count), d_turns(d_count),
      d_seen(d_count), d_expected(d_count), d_weights(d_count), d_offsets(d_count)
{
    for (const int place : map.active)
        d_noise_gain +=
            1 / (std::norm(map.reference.known[place]) * static_cast<float>(map.active.size()));
}

float channel_estimator::likeness(const cfloat* received)
{
    divide_known(received, d_map.reference.known, 1, d_plain.data());
    return d_response.likeness(d_plain.data());
}

void channel_estimator::start(double cfo)
{
    d_response.start(d_plain.data(), d_noise_gain, false);
    d_phase.restart(cfo, cfo_variance(static_cast<double>(d_response.snr()) *
                                      static_cast<double>(d_map.active.size())));
    d_level.restart();
}

std::optional<misfit> channel_estimator::measure(const cfloat* received, const symbol_map& symbol)
{
    const auto count = static_cast<int>(symbol.pilots.size());
    for (int i = 0; i < count; ++i) {
        const int place = symbol.pilots[i];
        d_seen[i] = received[place];
        d_expected[i] = d_response.channel()[place] * symbol.known[place];
        d_weights[i] = d_response.weights()[place];
        d_offsets[i] = d_phase.offsets()[place];
    }
    for (int i = count; i < padded(count); ++i)
        d_seen[i] = d_expected[i] = d_weights[i] = 0;
    d_phase.turns(d_offsets.data(), padded(count), d_turns.data());
    volk_32fc_x2_multiply_32fc(d_turns.data(), d_turns.data(), d_expected.data(), padded(count));
    return measure_misfit(d_seen.data(), d_turns.data(), d_weights.data(), d_offsets.data(), count,
                          static_cast<float>(d_level.gain()));
}

/// Fills d_estimate at the pilots, with the tracked phase and delay and this gain taken out.
void channel_estimator::divide(const cfloat* received, const symbol_map& symbol, double gain)
{
    d_phase.turns(d_phase.offsets(), d_count, d_turns.data());
    volk_32fc_x2_multiply_conjugate_32fc(d_seen.data(), received, d_turns.data(), d_count);
    divide_known(d_seen.data(), symbol.known, static_cast<float>(1 / gain), d_estimate.data());
}

symbol_map channel_estimator::decided(const cfloat* received, symbol_map training)
{
    estimate(d_seen.data(), d_weights.data());
    training.known.resize(d_count);
    for (const int place : training.pilots) {
        const cfloat value = received[place] * std::conj(d_seen[place]);
        training.known[place] = {std::copysign(1.0F, value.real()),
                                 std::copysign(1.0F, value.imag())};
    }
    return training;
}

void channel_estimator::look_back(const resource_grid& received, int antenna)
{
    double noise = 0; // of the worse training symbol, against the reference's
    symbol_map guess;
    d_phase.reverse();
    for (int symbol = 1; symbol >= 0 && noise < HUGE_VAL; --symbol) {
        const cfloat* row = received.at(antenna, symbol);
        d_phase.advance(received.window_of(symbol + 1).distance, 0);
        const symbol_map& given = d_map.training[symbol];
        const symbol_map& sent = given.known.empty() ? guess = decided(row, given) : given;
        if (const auto seen = measure(row, sent)) {
            const double own_noise = seen->noise / (seen->gain * seen->gain);
            noise = std::max({noise, own_noise, seen->noise});
            d_phase.measure(*seen, own_noise);
            divide(row, sent, seen->gain);
        } else {
            noise = HUGE_VAL;
        }
    }
    d_phase.reverse();

    if (noise < spoiled) {
        const bool alone = noise < 1 / spoiled;
        const float share = alone ? 0 : training_noise_gain / (training_noise_gain + d_noise_gain);
        for (int i = 0; i < d_count; ++i)
            d_estimate[i] += share * (d_plain[i] - d_estimate[i]);
        d_response.start(d_estimate.data(), (1 - share) * training_noise_gain, true);
    }
}

void channel_estimator::take_pilots(const cfloat* received, const symbol_map& symbol)
{
    if (const auto seen = measure(received, symbol)) {
        d_level.measure(*seen);
        d_phase.measure(*seen, d_level.noise());
    }
}

void channel_estimator::take_reference(const cfloat* received)
{
    take_pilots(received, d_map.reference);
    divide(received, d_map.reference, d_level.gain());
    if (d_response.update(d_estimate.data(), d_noise_gain, d_level.jumped()))
        d_level.noise_is_known();
}

void channel_estimator::estimate(cfloat* channel, float* weights) const
{
    const double gain = d_level.gain();
    d_phase.turns(d_phase.offsets(), d_count, channel);
    simd::run([h = floats(d_response.channel()), w = d_response.weights(), out = floats(channel),
               weights, count = d_count, size = static_cast<float>(gain),
               trust = static_cast<float>(1 / (d_level.noise() * gain * gain))](auto) {
        NCONTINUOUS_NO_OVERLAP
        for (int i = 0; i < count; ++i) {
            const cfloat value =
                cfloat(out[2 * i], out[2 * i + 1]) * cfloat(h[2 * i], h[2 * i + 1]);
            out[2 * i] = value.real() * size;
            out[2 * i + 1] = value.imag() * size;
            weights[i] = w[i] * trust;
        }
    });
}

} // namespace gr::ncontinuous::dsp
