// SPDX-License-Identifier: GPL-3.0-or-later
// Sums may be reordered: each runs over a span that the frame fixes.
#include "channel_spread.h"

#include "dsp/core/numeric.h"
#include "dsp/core/phase_ramp.h"
#include "dsp/core/simd.h"
#include "misfit.h"

#include <algorithm>

namespace gr::ncontinuous::dsp {
namespace {

constexpr int longest_lag = 16;
constexpr int max_pilots = 32;
constexpr int max_references = 4;
/// More is taken for fading.
constexpr double max_clock_offset = 200e-6;
/// A fall of the correlation by this share is measured well, and still follows the formula.
constexpr double clear_fall = 0.1;
/// A carrier so many times larger than the mean is cut down: it holds someone else's signal.
constexpr float outsize = 2.5F;

struct correlation {
    cdouble product;
    double early = 0; // energies
    double late = 0;

    double coefficient() const { return std::sqrt(std::norm(product) / (early * late)); }
};

/// Of values `lag` apart. A zero is a gap.
correlation correlate(const cfloat* values, int count, int lag)
{
    return simd::run([a = floats(values), b = floats(values + lag), pairs = count - lag](auto) {
        float dot = 0, cross = 0, early = 0, late = 0;
        for (ptrdiff_t i = 0; i < 2 * ptrdiff_t{pairs}; i += 2) {
            const float first = a[i] * a[i] + a[i + 1] * a[i + 1],
                        second = b[i] * b[i] + b[i + 1] * b[i + 1];
            dot += a[i] * b[i] + a[i + 1] * b[i + 1];
            cross += a[i] * b[i + 1] - a[i + 1] * b[i];
            early += second > 0 ? first : 0;
            late += first > 0 ? second : 0;
        }
        return correlation{{dot, cross}, early, late};
    });
}

/// @param coefficient gives the correlation at a lag, for 1, 2, 4 and so on in turn
template <typename Coefficient>
double rms_spread(int longest, double values, Coefficient coefficient)
{
    const double nearest = coefficient(1);
    const double by_chance = 3 * (1 - nearest) / nearest / std::sqrt(values) + 1e-5;
    double rms = 0;
    for (int lag = 2; lag <= longest; lag *= 2) {
        const double kept = std::max(coefficient(lag) / nearest, 0.05);
        rms = 1 - kept > by_chance ? std::sqrt(-2 * std::log(kept) / (lag * lag - 1)) : 0;
        if (1 - kept > std::max(clear_fall, 2 * by_chance))
            break;
    }
    return rms;
}

/// Calls body(symbol in the span, turns at carrier 0, turns more for each carrier) with what undoes
/// the demodulator's steps, a drift and a delay.
template <typename Body>
void for_each_turn(const grid_span& span, drift steady, double delay, Body body)
{
    const double cfo = span.received.window_of(span.first).cfo, per_sample = 1.0 / span.fft_len;
    double turns = 0, slope = delay * per_sample;
    for (int t = 0; t < span.count; ++t) {
        if (t > 0) {
            const resource_grid::window window = span.received.window_of(span.first + t);
            turns -= cfo * window.distance * per_sample + steady.turns;
            turns -= static_cast<double>(static_cast<int64_t>(turns));
            slope -= window.shifted * per_sample + steady.slope;
        }
        body(t, turns, slope);
    }
}

/// Second differences leave little of a channel, and six times the noise. Gaps give none.
std::vector<float> bends_of(const buffer<cfloat>& values, cfloat step)
{
    std::vector<float> bends(values.size());
    for (size_t i = 1; i + 1 < values.size(); ++i)
        if (values[i - 1] != cfloat() && values[i] != cfloat() && values[i + 1] != cfloat())
            bends[i] = std::norm(values[i - 1] * step + values[i + 1] * std::conj(step) -
                                 2.0F * values[i]) /
                       6;
    return bends;
}

float nonzero_quantile(std::vector<float> values, double share)
{
    values.erase(std::remove(values.begin(), values.end(), 0), values.end());
    return quantile(values, share);
}

/// Makes gaps where the values are mostly noise, and more of it than elsewhere. Returns each one's
/// index and noise.
std::vector<std::pair<int, float>> drop_jammed(buffer<cfloat>& values)
{
    constexpr int reach = 2;
    const std::vector<float> bends = bends_of(values, 1);
    const float usual = nonzero_quantile(bends, 0.5);
    std::vector<std::pair<int, float>> jammed;
    for (int i = 0; i < static_cast<int>(values.size()); ++i) {
        float noise = 0, power = 0;
        for (int j = std::max(i - reach, 0); j <= i + reach && values[i] != cfloat(); ++j) {
            noise += bends[j] / (2 * reach + 1);
            power += std::norm(values[j]) / (2 * reach + 1);
        }
        if (noise > power / 4 && noise > 6 * usual)
            jammed.emplace_back(i, power);
    }
    for (const auto& [i, noise] : jammed)
        values[i] = 0;
    return jammed;
}

} // namespace

void unturn(const grid_span& span, drift steady, double delay, int width, cfloat* rows)
{
    const buffer<float> carriers(span.map.carriers.begin(), span.map.carriers.end());
    for_each_turn(span, steady, delay, [&](int t, double turns, double slope) {
        const cfloat* received = span.received.at(span.antenna, span.first + t);
        cfloat* row = rows + ptrdiff_t{t} * width;
        phase_ramp(carriers.data(), static_cast<int>(carriers.size()), turns, slope, row);
        for (size_t i = 0; i < carriers.size(); ++i)
            row[i] = std::isfinite(std::norm(received[i])) ? row[i] * received[i] : 0;
    });
}

doppler_spread measure_doppler(const grid_span& span)
{
    doppler_spread found;
    const int length = span.count;
    if (length < 4)
        return found;
    const std::vector<int>& all = span.map.payload[0].pilots;
    const int count = std::min(static_cast<int>(all.size()), max_pilots);
    std::array<int, max_pilots> places{};
    std::array<float, max_pilots> carriers{}, weights{}, trust{};
    for (int p = 0; p < count; ++p) {
        places[p] = all[p * all.size() / count];
        carriers[p] = static_cast<float>(span.map.carriers[places[p]]);
    }
    buffer<cfloat> tracks(static_cast<size_t>(count) * length), turned(tracks); // [pilot][symbol]
    buffer<float> phases(tracks.size());
    for_each_turn(span, {}, 0, [&](int t, double turns, double slope) {
        const cfloat* received = span.received.at(span.antenna, span.first + t);
        const cfloat* known = span.map.at(span.first + t).known.data();
        for (int p = 0; p < count; ++p) {
            tracks[p * length + t] = received[places[p]] * std::conj(known[places[p]]);
            phases[p * length + t] = static_cast<float>(turns + slope * carriers[p]);
        }
    });
    phase_ramp(phases.data(), count * length, 0, 1, turned.data());
    for (size_t i = 0; i < tracks.size(); ++i)
        tracks[i] = std::isfinite(std::norm(tracks[i])) ? tracks[i] * turned[i] : 0;

    found.rms = rms_spread(std::min(longest_lag, length / 2), count * length / 2.0, [&](int lag) {
        std::array<correlation, max_pilots> each;
        double typical = 0;
        for (int p = 0; p < count; ++p) {
            each[p] = correlate(&tracks[p * length], length, lag);
            typical += std::sqrt(each[p].early) / count;
        }
        std::array<cfloat, max_pilots> products{}, sizes{}, turns{};
        correlation sum;
        phase_ramp(carriers.data(), padded(count), -lag * found.steady.turns,
                   -lag * found.steady.slope, turns.data());
        for (int p = 0; p < count; ++p) {
            // A pilot under another signal is loud and incoherent.
            const double loudness = std::max(each[p].early, typical * typical);
            if (lag == 1 && each[p].early > 0)
                trust[p] = static_cast<float>(std::norm(each[p].product) /
                                              (each[p].early * each[p].late) / loudness);
            products[p] = cfloat(each[p].product * double{trust[p]}) * turns[p];
            sizes[p] = std::sqrt(std::norm(products[p]));
            weights[p] = 1 / (sizes[p].real() + 1e-9F);
            sum.early += trust[p] * each[p].early;
            sum.late += trust[p] * each[p].late;
        }
        const auto seen = measure_misfit(products.data(), sizes.data(), weights.data(),
                                         carriers.data(), count, 1);
        if (!seen)
            return 0.0;
        const double slope =
            std::clamp(seen->slope / (2 * pi * lag), -max_clock_offset - found.steady.slope,
                       max_clock_offset - found.steady.slope);
        found.steady.turns += seen->phase / (2 * pi * lag) - slope * seen->centroid;
        found.steady.slope += slope;
        found.measured = true;
        phase_ramp(carriers.data(), padded(count), 0, -lag * slope, turns.data());
        for (int p = 0; p < count; ++p)
            sum.product += cdouble(products[p] * turns[p]);
        return sum.coefficient();
    });
    return found;
}

delay_spread measure_delay(const grid_span& span, drift steady, bool with_noise)
{
    // The references one after the other, each over all carrier indices and then a gap.
    const resource_map& map = span.map;
    const int lowest = map.carriers[map.active.front()];
    const int band = map.carriers[map.active.back()] - lowest + 1, width = band + longest_lag;
    const buffer<float> offsets = counting(band, 0);
    buffer<cfloat> rows, turns(band);
    double values = 0;
    for_each_turn(span, steady, 0, [&](int t, double /*turns*/, double slope) {
        if (&map.at(span.first + t) != &map.reference ||
            static_cast<int>(rows.size()) == max_references * width)
            return;
        const cfloat* received = span.received.at(span.antenna, span.first + t);
        float sum = 0;
        for (const int place : map.active)
            sum += std::sqrt(std::norm(received[place]));
        if (!std::isnormal(sum * sum))
            return;
        const float limit =
            with_noise ? HUGE_VALF : outsize * sum / static_cast<float>(map.active.size());
        rows.resize(rows.size() + width);
        cfloat* row = &rows[rows.size() - width];
        phase_ramp(offsets.data(), band, 0, slope, turns.data());
        for (const int place : map.active) {
            const int i = map.carriers[place] - lowest;
            const float size = std::sqrt(std::norm(received[place]));
            row[i] = received[place] * std::conj(map.reference.known[place]) * turns[i] *
                     (size > limit ? limit / size : 1);
        }
        values += static_cast<double>(map.active.size());
    });
    delay_spread found;
    if (with_noise)
        for (const auto& [i, noise] : drop_jammed(rows))
            found.jammed.emplace_back(lowest + i % width, noise);
    values -= static_cast<double>(found.jammed.size());
    const auto count = static_cast<int>(rows.size());
    const correlation nearest = count > 0 ? correlate(rows.data(), count, 1) : correlation();
    if (!(nearest.coefficient() > 2 / std::sqrt(values)))
        return found;
    const double step = std::arg(nearest.product), samples = span.fft_len / (2 * pi);
    found.mean = -step * samples;
    found.power = std::abs(nearest.product) / values;
    found.rms = samples * rms_spread(std::min(longest_lag, band / 4), values / 2, [&](int lag) {
                    return (lag == 1 ? nearest : correlate(rows.data(), count, lag)).coefficient();
                });
    if (with_noise) // a third of exponential values lie under ln(1.5) of their mean
        found.noise = nonzero_quantile(bends_of(rows, phasor(step)), 1 / 3.0) / std::log(1.5);
    return found;
}

} // namespace gr::ncontinuous::dsp
