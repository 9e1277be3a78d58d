// SPDX-License-Identifier: GPL-3.0-or-later
// Sums may be reordered: each runs over one symbol.
#include "peak_reduction.h"

#include "dsp/core/require.h"
#include "dsp/core/simd.h"

#include <algorithm>

namespace gr::ncontinuous::dsp {
namespace {

constexpr double planned_share = 0.8; // of the budget: the rest is a reserve for high peaks
constexpr float tolerance = 1.02F;    // a peak this near the aim is not worth another step
constexpr float under_ceiling = 0.95F;
constexpr int usual_steps = 4;
constexpr int forced_steps = 30;
/// Early in the edge a symbol has little say, and a peak there would cost far more than it gains.
constexpr float usual_damping = 0.03F;
constexpr float forced_damping = 1e-4F;
constexpr int averaged_symbols = 64;
constexpr int saved_shares = 4 * peak_reduction::most_shares;

float energy(const cfloat* values, int count)
{
    return simd::run([parts = floats(values), count](auto) {
        float sum = 0;
        for (int i = 0; i < 2 * count; ++i)
            sum += parts[i] * parts[i];
        return sum;
    });
}

float distance(const cfloat* from, const cfloat* to, int count)
{
    return simd::run([a = floats(from), b = floats(to), count](auto) {
        float sum = 0;
        for (int i = 0; i < 2 * count; ++i)
            sum += (a[i] - b[i]) * (a[i] - b[i]);
        return sum;
    });
}

} // namespace

peak_reduction::peak_reduction(const smoother& smoother, double max_evm_db,
                               const std::vector<int>& keep, std::optional<double> power)
    : d_waveform(smoother), d_free(smoother.grid().carrier_count(), 1), d_known_power(power),
      d_powers(d_waveform.size() + 2), d_step(d_free.size())
{
    set_max_evm(max_evm_db);
    const std::vector<int>& carriers = smoother.grid().carriers();
    for (const int k : keep) {
        const auto place = std::find(carriers.begin(), carriers.end(), k);
        require(place != carriers.end(), "carrier ", k, " is to be kept, but is not on the grid");
        d_free[place - carriers.begin()] = 0;
    }
}

double peak_reduction::threshold(double max_evm_db)
{
    require(max_evm_db >= -100 && max_evm_db <= -10, "max_evm_db must be -100 to -10, not ",
            max_evm_db);
    // K carriers have about K t exp(-t^2) peaks above t, each 1 / 2t too high on average, and to
    // lower one by d costs d^2 / K. That makes an error of exp(-t^2) / 2t.
    const double error = planned_share * std::pow(10, max_evm_db / 10);
    double t = 2;
    for (int i = 0; i < 8; ++i)
        t = std::sqrt(-std::log(2 * t * error));
    return t;
}

void peak_reduction::set_max_evm(double max_evm_db)
{
    d_threshold = threshold(max_evm_db);
    d_budget = std::pow(10, max_evm_db / 10);
}

void peak_reduction::set_smoother(const smoother& smoother)
{
    d_waveform = symbol_waveform(smoother);
    d_powers.assign(d_waveform.size() + 2, 0);
}

void peak_reduction::begin(uint64_t symbols)
{
    d_waveform.reset();
    d_saved = 0;
    d_symbols_left = symbols;
}

void peak_reduction::reset()
{
    begin(0);
    d_averaged = 0;
    d_power = 0;
}

float peak_reduction::measure(const cfloat* points)
{
    return std::sqrt(
        simd::run([parts = floats(points), powers = &d_powers[1], n = d_waveform.size()](auto) {
            int32_t highest = 0; // powers sort as their bits do, and those have a vector maximum
            NCONTINUOUS_NO_OVERLAP
            for (int i = 0; i < n; ++i) {
                powers[i] = parts[2 * i] * parts[2 * i] + parts[2 * i + 1] * parts[2 * i + 1];
                highest = std::max(highest, __builtin_bit_cast(int32_t, powers[i]));
            }
            return __builtin_bit_cast(float, highest);
        }));
}

float peak_reduction::descend(const cfloat* original, cfloat* carriers, float aim, int steps,
                              float damping)
{
    const int count = carrier_count();
    for (;; --steps) {
        const cfloat* points = d_waveform.evaluate(carriers);
        const float peak = measure(points);
        if (!(peak > tolerance * aim) || steps == 0)
            return peak;

        d_peaks.clear();
        float excess = 0;
        const float* powers = &d_powers[1];
        for (int i = 0, n = d_waveform.size(); i < n; ++i)
            if (powers[i] > aim * aim && powers[i] >= powers[i - 1] && powers[i] > powers[i + 1]) {
                d_peaks.push_back({i, points[i] * (1 - aim / std::sqrt(powers[i]))});
                excess += std::norm(d_peaks.back().value);
            }
        if (!(excess > 0))
            return peak;
        d_waveform.project(d_peaks, d_step.data());
        for (int k = 0; k < count; ++k)
            d_step[k] *= original[k] == cfloat() ? 0 : d_free[k];
        const float length =
            excess / (energy(d_step.data(), count) + damping * static_cast<float>(count) * excess);
        for (int k = 0; k < count; ++k)
            carriers[k] -= length * d_step[k];
    }
}

float peak_reduction::gain_under(const cfloat* carriers, float amplitude)
{
    const cfloat* points = d_waveform.evaluate(carriers);
    double gain = 1;
    for (int i = 0; i < d_waveform.size(); ++i) {
        if (std::abs(points[i]) <= amplitude)
            continue;
        // The larger root of |old + gain own| = amplitude.
        const int edge_point = i - d_waveform.period();
        const cdouble old = edge_point < 0 ? 0 : d_waveform.leftover()[edge_point];
        const cdouble own = cdouble(points[i]) - old;
        const double along = (old * std::conj(own)).real();
        const double room = std::max(0.0, double{amplitude} * amplitude - std::norm(old));
        gain = std::min(gain, (std::sqrt(along * along + std::norm(own) * room) - along) /
                                  std::norm(own));
    }
    return static_cast<float>(gain);
}

void peak_reduction::process(const cfloat* carriers, cfloat* reduced)
{
    const int count = carrier_count();
    const auto scale = [&](float gain) {
        for (int k = 0; k < count; ++k)
            reduced[k] *= gain;
    };
    std::copy_n(carriers, count, reduced);
    d_symbols_left -= d_symbols_left > 0 ? 1 : 0;
    const float own_power = energy(carriers, count);
    if (!(own_power > 1e-30F && own_power < 1e30F)) {
        std::fill(d_step.begin(), d_step.end(), cfloat());
        d_waveform.advance(d_step.data());
        return;
    }
    d_averaged = std::min(d_averaged + 1, averaged_symbols);
    d_power = d_known_power.value_or(d_power + (own_power - d_power) / d_averaged);
    const double rms = std::sqrt(d_power);
    const double share = d_budget * d_power;
    d_saved = std::min(d_saved + d_budget * own_power, saved_shares * share);
    // A burst may borrow from the symbols that it still has, though they may come out weaker.
    const double to_come = planned_share * std::min<double>(d_symbols_left, most_shares) * share;
    const double allowed = std::clamp(d_saved + to_come, 0.0, most_shares * share);

    float peak = descend(carriers, reduced, static_cast<float>(d_threshold * rms), usual_steps,
                         usual_damping);
    if (const float error = distance(carriers, reduced, count); error > allowed) {
        const auto part = static_cast<float>(std::sqrt(allowed / error));
        for (int k = 0; k < count; ++k)
            reduced[k] = carriers[k] + part * (reduced[k] - carriers[k]);
        peak = INFINITY;
    }
    const auto ceiling = static_cast<float>(d_ceiling * rms);
    if (peak > ceiling && descend(carriers, reduced, under_ceiling * ceiling, 0, 0) > ceiling &&
        descend(carriers, reduced, under_ceiling * ceiling, forced_steps, forced_damping) > ceiling)
        scale(gain_under(reduced, ceiling));

    // The tail must fit too: it may end the burst, and the next symbol can always fall back on it.
    d_waveform.advance(reduced);
    float tail = 0;
    for (int i = 0; i < d_waveform.size() - d_waveform.period(); ++i)
        tail = std::max(tail, std::norm(d_waveform.leftover()[i]));
    if (tail = std::sqrt(tail); tail > ceiling) {
        scale(ceiling / tail);
        d_waveform.scale_leftover(ceiling / tail);
    }
    d_saved -= distance(carriers, reduced, count);
}

} // namespace gr::ncontinuous::dsp
