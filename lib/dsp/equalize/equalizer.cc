// SPDX-License-Identifier: GPL-3.0-or-later
#include "equalizer.h"

#include "dsp/core/fft_window.h"

#include <algorithm>
#include <utility>

namespace gr::ncontinuous::dsp {
namespace {

/// So many missing references in a row end a signal. Fewer may be a fade, or a click.
constexpr int max_missed_references = 3;
// Likeness of neighbouring carriers, in units of what noise has. Noise passes the first, which
// keeps a signal, once in 55 times, and the second, which finds one, once in 10^7.
constexpr float likeness_to_keep = 2;
constexpr float likeness_to_find = 4;
/// Enough to find a signal that has too few carriers to reach that.
constexpr float clear_likeness = 0.9F;
/// Interference from a clock offset is left alone below this, which 256-QAM does not feel, or below
/// a tenth of the noise. Removing it triples the transforms.
constexpr double faint_interference = 3e-5;
/// The window moves once it is so many samples off: over half of one, so that it does not dither.
constexpr double max_lag = 0.6;

} // namespace

equalizer::equalizer(const numerology& grid, resource_map map, int antennas)
    : d_grid(grid), d_map(std::move(map)), d_demodulator(grid, d_map.carriers, antennas, 4),
      d_antennas(antennas, {channel_estimator(grid.fft_len(), d_map)}), d_combiner(d_map),
      d_channel(padded(d_map.carriers.size())), d_weights(d_channel.size())
{
}

void equalizer::start_burst(double cfo)
{
    cfo = std::abs(cfo) <= d_grid.fft_len() ? cfo : 0;
    d_stage = stage::searching;
    d_endless = false;
    d_trained = d_map.training_len == 2 && window_finder::serves(d_grid);
    if (d_trained)
        d_demodulator.restart_on_training(cfo);
    else
        d_demodulator.restart(d_map.training_len, cfo);
}

bool equalizer::mark_pattern(double cfo)
{
    const int error = d_demodulator.past_pattern_start();
    if (d_endless && d_stage == stage::tracking && std::abs(error) <= d_grid.min_cp_len() / 2) {
        d_demodulator.shift(error);
        return false;
    }
    d_stage = stage::searching;
    d_endless = true;
    d_trained = false;
    d_demodulator.restart(0, std::abs(cfo) <= d_grid.fft_len() ? cfo : 0);
    return true;
}

bool equalizer::push(const streams& samples, int& next, int end)
{
    resource_grid& received = d_demodulator.received;
    while (next < end && d_stage != stage::idle) {
        if (d_stage == stage::searching && d_endless) // any symbol may be the first reference
            received.restart(d_map.training_len);
        if (!d_demodulator.push(samples, next, end))
            continue;
        const int64_t symbol = received.last();
        const symbol_map& holds = d_map.at(symbol);
        for (int i = 0; i < received.antennas(); ++i) {
            auto& [estimator, heard] = d_antennas[i];
            heard = heard && d_stage == stage::tracking;
            if (heard)
                estimator.advance(received.window_of(symbol));
            if (heard && !holds.data.empty())
                estimator.take_pilots(received.at(i, symbol), holds);
        }
        if (!holds.data.empty()) {
            steer(false);
            return true;
        }
        if (take_reference(symbol)) {
            d_stage = stage::tracking;
            d_missed = 0;
            steer(true);
        } else if (d_stage == stage::searching || ++d_missed == max_missed_references) {
            d_stage = d_endless ? stage::searching : stage::idle;
        }
    }
    next = end;
    return false;
}

/// Returns whether any antenna has heard it.
bool equalizer::take_reference(int64_t symbol)
{
    const resource_grid& received = d_demodulator.received;
    const float chance = 1 / std::sqrt(static_cast<float>(d_map.active.size()));
    const bool first = d_stage == stage::searching;
    const float needed = !first      ? likeness_to_keep * chance
                         : d_endless ? std::min(clear_likeness, likeness_to_find * chance)
                                     : 0;
    float best_snr = -1;
    for (int i = 0; i < received.antennas(); ++i) {
        auto& [estimator, heard] = d_antennas[i];
        if (!(estimator.likeness(received.at(i, symbol)) > needed))
            continue;
        if (std::exchange(heard, true))
            estimator.take_reference(received.at(i, symbol));
        else
            estimator.start(d_demodulator.cfo());
        if (first && d_trained)
            estimator.look_back(received, i);
        if (!(estimator.response().snr() <= best_snr)) {
            best_snr = estimator.response().snr();
            d_best = i;
        }
    }
    return !(best_snr < 0);
}

void equalizer::steer(bool after_reference)
{
    const response_average& response = d_antennas[d_best].estimator.response();
    const phase_tracker& phase = d_antennas[d_best].estimator.phase();
    if (after_reference) {
        // A CFO of e spacings leaks (pi e)² / 3, which under a hundredth of the noise is left
        // alone.
        const double error = phase.cfo() - d_demodulator.cfo();
        if (pi * pi * error * error / 3 > 0.01 / response.snr())
            d_demodulator.set_cfo(phase.cfo());
        // Fading makes the tracked delay wander. This keeps the channel itself inside the CP.
        const double mean = response.mean_delay() + d_demodulator.first_shift();
        d_resting_delay =
            d_demodulator.received.last() == d_map.training_len
                ? 0
                : std::clamp(0.0, window_backoff(d_grid) / 2.0 - mean, d_grid.min_cp_len() - mean);
    }
    const double late = phase.delay() - d_resting_delay;
    const double limit = d_grid.fft_len() / 16.0 + 1;
    if (!d_endless && std::abs(late) > max_lag)
        d_demodulator.shift(static_cast<int>(std::lround(std::clamp(late, -limit, limit))));
    const bool leaks =
        phase.clock_interference() > std::max(faint_interference, 0.1 / response.snr());
    d_demodulator.set_clock_offset(leaks ? phase.clock_offset() : 0);
}

const equalized& equalizer::read(int bits)
{
    const resource_grid& received = d_demodulator.received;
    d_combiner.clear();
    for (int i = 0; i < received.antennas(); ++i)
        if (d_antennas[i].heard) {
            d_antennas[i].estimator.estimate(d_channel.data(), d_weights.data());
            d_combiner.add(received.at(i, received.last()), d_channel.data(), d_weights.data());
        }
    d_combiner.read(d_map.at(received.last()), bits, d_data);
    return d_data;
}

} // namespace gr::ncontinuous::dsp
