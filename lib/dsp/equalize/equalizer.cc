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
/// Making a view takes a millisecond, so those of a few senders are kept.
constexpr size_t max_views = 16;
/// Symbols that are measured and estimated together. The last span may have half as many more.
constexpr int span_len = 128;

} // namespace

equalizer::equalizer(const numerology& grid, resource_map map, int antennas, bool framed)
    : sums(map, antennas), d_grid(grid), d_framed(framed),
      d_demodulator(grid, map.carriers, antennas, framed ? 1 << 30 : 4),
      d_two_sided(grid.fft_len(), grid.min_cp_len()), d_channel(padded(map.carriers.size())),
      d_weights(d_channel.size())
{
    d_view = d_views.emplace(d_views.end(), std::move(map), grid.fft_len(), antennas);
}

void equalizer::start_burst(double cfo)
{
    cfo = std::abs(cfo) <= d_grid.fft_len() ? cfo : 0;
    d_stage = stage::searching;
    d_endless = false;
    d_view = d_views.begin();
    d_next = map().training_len;
    d_trained = map().training_len == 2 && window_finder::serves(d_grid);
    if (d_trained)
        d_demodulator.restart_on_training(cfo);
    else
        d_demodulator.restart(map().training_len, cfo);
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
    while (d_stage != stage::idle) {
        if (d_stage == stage::searching && d_endless) // any symbol may be the first reference
            received.restart(d_next = map().training_len);
        while (received.last() < d_next) {
            if (next == end)
                return false;
            d_demodulator.push(samples, next, end);
        }
        const int64_t symbol = d_next++;
        const symbol_map& holds = map().at(symbol);
        for (int i = 0; i < received.antennas(); ++i) {
            auto& [estimator, heard, likeness] = d_view->antennas[i];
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
        } else if (d_stage == stage::searching ||
                   (!d_framed && ++d_missed == max_missed_references)) {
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
    const float chance = 1 / std::sqrt(static_cast<float>(map().active.size()));
    const bool first = d_stage == stage::searching;
    float needed = (d_endless && first ? likeness_to_find : likeness_to_keep) * chance;
    needed = std::min(needed, clear_likeness);
    float most = 0;
    for (int i = 0; i < received.antennas(); ++i) {
        antenna& one = d_view->antennas[i];
        most = std::max(most, one.likeness = one.estimator.likeness(received.at(i, symbol)));
    }
    if (first && !d_endless) // the synchronizer has heard a burst, so some antenna has it
        needed = std::min(needed, most);
    float best_snr = -1;
    for (int i = 0; i < received.antennas(); ++i) {
        auto& [estimator, heard, likeness] = d_view->antennas[i];
        if (!(likeness >= needed))
            continue;
        if (std::exchange(heard, true))
            estimator.take_reference(received.at(i, symbol));
        else
            estimator.start(received.window_of(symbol).cfo);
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
    if (d_demodulator.received.last() > symbol())
        return;
    const response_average& response = d_view->antennas[d_best].estimator.response();
    const phase_tracker& phase = d_view->antennas[d_best].estimator.phase();
    if (after_reference) {
        // A CFO of e spacings leaks (pi e)² / 3, which under a hundredth of the noise is left
        // alone.
        const double error = phase.cfo() - d_demodulator.cfo();
        if (pi * pi * error * error / 3 > 0.01 / response.snr())
            d_demodulator.set_cfo(phase.cfo());
        // Fading makes the tracked delay wander. This keeps the channel itself inside the CP.
        const double mean = response.mean_delay() + d_demodulator.first_shift();
        d_resting_delay =
            d_demodulator.received.last() == map().training_len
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
    for (int i = 0; i < received.antennas(); ++i)
        if (d_view->antennas[i].heard) {
            d_view->antennas[i].estimator.estimate(d_channel.data(), d_weights.data());
            sums.add(i, received.at(i, symbol()), d_channel.data(), d_weights.data());
        }
    sums.read(map().at(symbol()), bits, d_data);
    return d_data;
}

void equalizer::remap(resource_map map)
{
    const auto others = std::next(d_views.begin());
    d_view = std::find_if(others, d_views.end(), [&](const view& known) {
        return known.map.silent == map.silent && known.map.header_end == map.header_end &&
               known.map.payload[0].pilots == map.payload[0].pilots;
    });
    if (d_view == d_views.end())
        d_view = d_views.emplace(others, std::move(map), d_grid.fft_len(),
                                 d_demodulator.received.antennas());
    else
        d_views.splice(others, d_views, d_view);
    if (d_views.size() > max_views)
        d_views.pop_back();
    rewind();
}

void equalizer::rewind()
{
    d_stage = stage::searching;
    d_next = map().training_len;
}

grid_span equalizer::span(int64_t first) const
{
    const auto count = static_cast<int>(std::min<int64_t>(d_next - first, span_len));
    return {d_demodulator.received, map(), d_grid.fft_len(), d_best, first, count};
}

std::pair<doppler_spread, delay_spread> equalizer::spreads(int64_t payload) const
{
    // A few symbols of a wide grid tell as much as many of a narrow one.
    grid_span pilots = span(payload), references = span(map().training_len);
    pilots.count = std::min(pilots.count, span_len / 2);
    references.count = std::min<int>(
        references.count, map().interval * (1 + 200 / static_cast<int>(map().active.size())));
    const doppler_spread doppler = measure_doppler(pilots);
    return {doppler, measure_delay(references, doppler.steady, false)};
}

double equalizer::cleanest_snr() const
{
    double snr = 0;
    grid_span part = span(map().training_len);
    for (part.antenna = 0; part.antenna < part.received.antennas(); ++part.antenna) {
        const delay_spread found = measure_delay(part, {}, true);
        snr += found.power > 0 ? found.power / found.noise : 0;
    }
    return snr;
}

void equalizer::read_again(int64_t payload, int bits,
                           const std::function<bool(const equalized&)>& take)
{
    for (int64_t first = 0, end = 0; end < d_next; first = end - 1) {
        // Each span but the last ends on a reference, and the next begins there.
        end = std::max<int64_t>(first, map().training_len) + round_up(span_len, map().interval) + 1;
        end = end + span_len / 2 > d_next ? d_next : end;
        d_two_sided.run(d_demodulator.received, map(), first, static_cast<int>(end - first),
                        payload, bits);
        for (int64_t symbol = std::max(first, payload); symbol < end; ++symbol) {
            const symbol_map& holds = map().at(symbol);
            if (holds.data.empty())
                continue;
            d_two_sided.add_to(sums, symbol);
            sums.read(holds, bits, d_data);
            if (!take(d_data))
                return;
        }
    }
}

} // namespace gr::ncontinuous::dsp
