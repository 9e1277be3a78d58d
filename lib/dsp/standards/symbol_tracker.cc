// SPDX-License-Identifier: GPL-3.0-or-later
#include "symbol_tracker.h"

#include "dsp/core/numeric.h"
#include "dsp/core/simd.h"

#include <algorithm>
#include <limits>
#include <stdexcept>
#include <utility>

namespace gr::ncontinuous::dsp {

namespace {

constexpr int least_searched = 8; // symbols, or else a whole CP pattern
constexpr int delay_reach = 16;   // samples that interpolation reads on each side
constexpr double delay_beta = 8;
constexpr double quiet = 0.05;     // of a run's power: such a symbol may be empty but for noise
constexpr int drift_symbols = 256; // after which an inexact timing is searched for again

/// Takes the misfit against the loudest of a symbol and its neighbours, from which a filter rings
/// into an empty one.
found_symbol judged(found_symbol symbol, double cp, double power_before, double power_after)
{
    const double loudest = std::max({power_before, symbol.power, power_after});
    if (symbol.power < quiet * loudest && symbol.misfit > symbol.power * cp / 4)
        symbol.power = 0;
    symbol.misfit /= loudest + 1e-300;
    return symbol;
}

/// Returns the sum of late * conj(early), and the energy of both.
std::pair<cfloat, float> correlated(const float* early, const float* late, int count)
{
    return simd::run([=](auto /*lanes*/) {
        float real = 0, imag = 0, energy = 0;
#pragma omp simd reduction(+ : real, imag, energy)
        for (int i = 0; i < 2 * count; i += 2) {
            real += late[i] * early[i] + late[i + 1] * early[i + 1];
            imag += late[i + 1] * early[i] - late[i] * early[i + 1];
            energy += early[i] * early[i] + early[i + 1] * early[i + 1] + late[i] * late[i] +
                      late[i + 1] * late[i + 1];
        }
        return std::pair(cfloat(real, imag), energy);
    });
}

/// Returns the energy of late - turn * early. Rounding would hide it in the sums above.
float distance(const float* early, const float* late, cfloat turn, int count)
{
    return simd::run([=, c = turn.real(), s = turn.imag()](auto /*lanes*/) {
        float sum = 0;
#pragma omp simd reduction(+ : sum)
        for (int i = 0; i < 2 * count; i += 2) {
            const float real = late[i] - c * early[i] + s * early[i + 1];
            const float imag = late[i + 1] - c * early[i + 1] - s * early[i];
            sum += real * real + imag * imag;
        }
        return sum;
    });
}

void add_scaled(float* sums, const float* values, float weight, int count)
{
    simd::run([=](auto /*lanes*/) {
        NCONTINUOUS_NO_OVERLAP
        for (int i = 0; i < count; ++i)
            sums[i] += weight * values[i];
    });
}

} // namespace

symbol_tracker::symbol_tracker(symbol_layout layout, int64_t position, double tolerance)
    : d_layout(std::move(layout)), d_searched(std::max<int>(least_searched, d_layout.cps.size())),
      d_tolerance(tolerance), d_position(position)
{
    if (d_layout.cps.empty() || !(d_layout.cps.back() >= 1 && d_layout.fft_len >= 2 * delay_reach))
        throw std::invalid_argument("a symbol needs a CP, and an FFT of 32 samples or more");
    const double fraction = d_layout.fft_len - std::floor(d_layout.fft_len);
    for (int k = 1 - delay_reach; fraction > 0 && k <= delay_reach; ++k) {
        // Kaiser's window is near an exponential, but for its ends.
        const double time = k - fraction, root = std::sqrt(1 - std::pow(time / delay_reach, 2));
        d_delay_taps.push_back(std::sin(pi * time) / (pi * time) *
                               std::exp(delay_beta * (root - 1)));
    }
}

int symbol_tracker::search_len() const
{
    return (d_searched + 2) * d_layout.symbol_len() + delay_reach;
}

/// Returns the samples that lie an FFT's length later.
const cfloat* symbol_tracker::copies(const cfloat* early, int count)
{
    const cfloat* late = early + static_cast<int>(d_layout.fft_len);
    if (d_delay_taps.empty())
        return late;
    d_copies.assign(count, {});
    late -= delay_reach;
    for (const float tap : d_delay_taps)
        add_scaled(floats(d_copies.data()), floats(++late), tap, 2 * count);
    return d_copies.data();
}

/// Gives the log-likelihood ratio of a CP that starts at each sample.
void symbol_tracker::fill_gains(const cfloat* early, const cfloat* late, int count, int cp,
                                float* gains)
{
    cdouble product;
    double power = 0, loudest = 0;
    const auto take = [&](int i, double sign) {
        const cdouble one = early[i], other = late[i];
        product += sign * (other * std::conj(one));
        power += sign * (std::norm(one) + std::norm(other));
    };
    for (int i = 0; i < cp - 1; ++i)
        take(i, 1);
    const int starts = count - cp + 1;
    d_likeness.resize(starts);
    d_powers.resize(starts);
    for (int i = 0; i < starts; ++i) {
        take(i + cp - 1, 1);
        d_likeness[i] = std::min(4 * std::norm(product) / (power * power + 1e-300), 1.0);
        d_powers[i] = power;
        loudest = std::max(loudest, power);
        take(i, -1);
    }
    // A gap that holds only a radio's DC would fit any CP, so what is faint counts for little.
    const float faint = std::max(1e-3 * loudest, 1e-37),
                scale = -2 * std::log(2.0) * d_layout.band * cp;
    simd::run([=, likeness = d_likeness.data(), powers = d_powers.data()](auto /*lanes*/) {
        NCONTINUOUS_NO_OVERLAP
        for (int i = 0; i < starts; ++i) {
            const float share = powers[i] < faint ? powers[i] / faint : 1;
            gains[i] = scale * rough_log2(1 - 0.999F * likeness[i] * share * share);
        }
    });
}

symbol_tracker::timing symbol_tracker::search(const cfloat* samples)
{
    const int symbol_len = d_layout.symbol_len();
    const int count = (d_searched + 1) * symbol_len - static_cast<int>(d_layout.fft_len) + 1;
    if (std::all_of(samples, samples + count, [](cfloat x) { return x == cfloat(); }))
        return {};
    const cfloat* late = copies(samples, count);
    const int places = static_cast<int>(d_layout.cps.size());
    d_gains.resize(2 * count); // for the pattern's first CP, and for the others
    for (int kind = 0; kind < std::min(places, 2); ++kind)
        fill_gains(samples, late, count, d_layout.cps[kind], &d_gains[kind * count]);

    timing best;
    for (int place = 0; place < places; ++place) {
        d_totals.assign(symbol_len, 0);
        double time = 0;
        for (int k = place; k < place + d_searched; time += d_layout.cp(k++) + d_layout.fft_len)
            add_scaled(d_totals.data(), &d_gains[(k % places > 0) * count + std::lround(time)], 1,
                       symbol_len);
        const auto peak = std::max_element(d_totals.begin(), d_totals.end());
        if (const double evidence = *peak / (3.0 * d_searched + 15); evidence > best.evidence)
            best = {static_cast<int>(peak - d_totals.begin()), place, evidence};
    }
    return best;
}

/// The misfit is still an energy.
found_symbol symbol_tracker::compare(double start, int64_t place)
{
    const double cp = d_layout.cp(place);
    const int count = static_cast<int>(cp);
    const cfloat* early = d_samples + (first_sample(start) - d_offset);
    const float* late = floats(copies(early, count));
    const auto [product, energy] = correlated(floats(early), late, count);
    const cdouble wide = product;
    const cfloat turn(product == cfloat() ? 1.0 : wide / std::sqrt(std::norm(wide)));
    return {start, start + cp + d_layout.fft_len, distance(floats(early), late, turn, count) / 2,
            energy / (2.0 * count), turn};
}

void symbol_tracker::begin_run()
{
    const timing best = search(d_samples + (d_position - d_offset));
    const auto start = static_cast<double>(d_position + best.start);
    d_position += d_searched / 2 * d_layout.symbol_len();
    if (best.evidence < 1)
        return;

    std::vector<found_symbol> raw, symbols;
    for (int k = 0; k < d_searched; ++k)
        raw.push_back(compare(k ? raw.back().end : start, best.place + k));
    double loudest = 0, loud_sum = 0;
    for (int k = 0; k < d_searched; ++k) {
        symbols.push_back(judged(raw[k], d_layout.cp(best.place + k), k ? raw[k - 1].power : 0,
                                 k + 1 < d_searched ? raw[k + 1].power : 0));
        loudest = std::max(loudest, symbols[k].power);
    }
    const auto is_loud = [&](const found_symbol& one) { return one.power >= quiet * loudest; };
    std::vector<double> misfits;
    for (const found_symbol& symbol : symbols) {
        if (is_loud(symbol)) {
            misfits.push_back(symbol.misfit);
            loud_sum += symbol.power;
        }
    }
    if (misfits.empty()) // only for samples that are not numbers
        return;
    std::sort(misfits.begin(), misfits.end());
    const double usual = misfits[misfits.size() / 4];
    const double limit = std::min(std::max(50 * usual, d_tolerance), d_layout.cps.back() / 2);

    // A run begins with a symbol that fits, so that each one moves the position on.
    // Empty symbols fit any timing, so the run begins after the last misfit before a loud one.
    int first = 0;
    while (first < d_searched && !(is_loud(symbols[first]) && symbols[first].misfit <= limit))
        ++first;
    if (first == d_searched)
        return;
    while (first > 0 && symbols[first - 1].misfit <= limit)
        --first;
    d_run = run{raw[first],
                best.place + first,
                first ? raw[first - 1].power : 0,
                limit,
                loud_sum / misfits.size(),
                usual < exact ? std::numeric_limits<int64_t>::max() : drift_symbols};
    d_position = static_cast<int64_t>(std::floor(raw[first].start));
}

void symbol_tracker::follow(run& current, std::vector<found_symbol>& found)
{
    const found_symbol raw = current.next;
    current.next = compare(raw.end, current.place + 1);
    const found_symbol symbol =
        judged(raw, d_layout.cp(current.place++), current.power_before, current.next.power);
    current.power_before = raw.power;
    const bool fits = symbol.misfit <= current.limit;
    if (fits)
        found.push_back(symbol);
    const bool breaks = !fits && symbol.power > quiet * current.power;
    d_position = static_cast<int64_t>(std::floor(breaks ? symbol.start : symbol.end));
    if (breaks || --current.left == 0) {
        d_run.reset();
        d_position -= static_cast<int>(d_layout.cps.back() / 2); // it may have moved either way
    }
}

void symbol_tracker::advance(const cfloat* samples, int64_t offset, int64_t count,
                             std::vector<found_symbol>& found)
{
    d_samples = samples;
    d_offset = offset;
    for (const int64_t last = offset + count - search_len(); d_position <= last;) {
        if (d_run)
            follow(*d_run, found);
        else
            begin_run();
    }
}

} // namespace gr::ncontinuous::dsp
