// SPDX-License-Identifier: GPL-3.0-or-later
#include "tone_canceller.h"

#include <volk/volk.h>

#include <algorithm>
#include <array>

namespace gr::ncontinuous::dsp {
namespace {

constexpr size_t max_tones = 8;
constexpr double same_tone = 0.4; // spacings
// The variances that a good oscillator gains in a block. The filters adapt to a worse one.
constexpr double value_walk = 1e-7;
constexpr double rate_walk = 1e-10;
constexpr double ended_size = 0.3;
/// A tone may lie where multipath makes the signal stronger than its mean.
constexpr double noise_margin = 2;
constexpr int row_len = 32;

/// Doubles for the steps, since a tone 40 dB up must be right to 80 dB.
void draw(double phase, double step, buffer<cfloat>& wave)
{
    std::array<cfloat, row_len> row;
    const auto turn = std::polar(1.0, step);
    cdouble row_turn = 1;
    for (cfloat& value : row) {
        value = cfloat(row_turn);
        row_turn *= turn;
    }
    auto start = std::polar(1.0, phase);
    for (size_t first = 0; first < wave.size(); first += row_len, start *= row_turn)
        for (int i = 0; i < row_len; ++i)
            wave[first + i] = cfloat(start) * row[i];
}

} // namespace

/// One that has grown as much was only the edge of a burst.
bool tone_canceller::tone::ended() const
{
    return !(size.value > ended_size && size.value < 1 / ended_size);
}

void tone_canceller::tone::advance(double time)
{
    phase.advance(time);
    phase.value = std::remainder(phase.value, 2 * pi);
    size.advance(time);
}

tone_canceller::tone_canceller(int fft_len, int carrier_count)
    : d_fft_len(fft_len), d_carrier_count(carrier_count), d_block(fft_len)
{
}

bool tone_canceller::add(const spectral_line& line, int64_t age)
{
    const auto same = [&](const tone& one) {
        return std::abs(std::remainder(one.frequency() - line.frequency, d_fft_len)) < same_tone;
    };
    if (d_tones.size() == max_tones || std::any_of(d_tones.begin(), d_tones.end(), same))
        return false;
    restart_block();
    tone fresh{{value_walk, rate_walk},
               {value_walk, 0},
               std::abs(line.amplitude),
               buffer<cfloat>(round_up(d_fft_len, row_len))};
    // Twice the variances that the periodogram's interpolation has in white noise.
    const double variance = std::max(1.0 / line.height, 1e-6);
    fresh.phase.restart(2 * pi * line.frequency, 1.4 * variance, variance);
    fresh.phase.value = std::arg(line.amplitude);
    fresh.size.restart(0, 0, variance);
    fresh.size.value = 1;
    fresh.advance((static_cast<double>(age) + (d_fft_len - 1) / 2.0) / d_fft_len);
    d_tones.push_back(std::move(fresh));
    predict();
    return true;
}

void tone_canceller::restart_block()
{
    for (tone& one : d_tones)
        one.advance(static_cast<double>(d_filled) / d_fft_len);
    d_filled = 0;
}

void tone_canceller::predict()
{
    std::fill(d_block.begin(), d_block.end(), 0);
    for (tone& one : d_tones) {
        const double step = one.phase.rate / d_fft_len;
        draw(one.phase.value - step * (d_fft_len - 1) / 2, step, one.wave);
        const auto amplitude = static_cast<float>(one.amplitude * one.size.value);
        for (int i = 0; i < d_fft_len; ++i)
            d_block[i] += amplitude * one.wave[i];
    }
}

void tone_canceller::correct()
{
    cfloat energy;
    volk_32fc_x2_conjugate_dot_prod_32fc(&energy, d_block.data(), d_block.data(), d_fft_len);
    for (tone& one : d_tones) {
        cfloat sum;
        volk_32fc_x2_conjugate_dot_prod_32fc(&sum, d_block.data(), one.wave.data(), d_fft_len);
        // All is in units of the first amplitude. The noise is one carrier's share of the rest.
        const auto left = cdouble(sum) / (one.amplitude * d_fft_len);
        const double power = energy.real() / (one.amplitude * one.amplitude * d_fft_len);
        const double variance =
            noise_margin / 2 * std::max(power - std::norm(left), 1e-12) / d_carrier_count;
        const double size = one.size.value;
        const cdouble seen = size + left;
        // In deep noise a magnitude reads high, and the parts do not.
        const bool clear = size * size > 8 * variance;
        const double size_error = (clear ? std::abs(seen) : seen.real()) - size;
        const double phase_error = clear ? std::arg(seen) : seen.imag() / size;
        one.size.adapt(size_error, variance);
        one.size.correct(size_error, variance);
        one.phase.adapt(phase_error, variance / (size * size));
        one.phase.correct(phase_error, variance / (size * size));
        if (one.ended())
            d_last_ended = one.frequency();
    }
    d_tones.erase(
        std::remove_if(d_tones.begin(), d_tones.end(), [](const tone& one) { return one.ended(); }),
        d_tones.end());
}

void tone_canceller::cancel(cfloat* samples, int count)
{
    while (count > 0 && active()) {
        const int taken = std::min(count, d_fft_len - d_filled);
        cfloat* block = &d_block[d_filled];
        for (int i = 0; i < taken; ++i)
            samples[i] = block[i] = samples[i] - block[i];
        samples += taken;
        count -= taken;
        d_filled += taken;
        if (d_filled == d_fft_len) {
            correct();
            restart_block();
            predict();
        }
    }
}

} // namespace gr::ncontinuous::dsp
