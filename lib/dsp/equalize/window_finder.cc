// SPDX-License-Identifier: GPL-3.0-or-later
// Sums may be reordered: each runs over one symbol.
#include "window_finder.h"

#include "dsp/core/fft_window.h"
#include "dsp/core/simd.h"

#include <tuple>

namespace gr::ncontinuous::dsp {
namespace {

/// Standard deviations by which a place must beat the usual one.
constexpr double sigmas = 3;
/// Interference under this share of the signal, -100 dB, is no reason to move.
constexpr double negligible = 1e-10;

} // namespace

window_finder::window_finder(const numerology& grid)
    : d_fft_len(grid.fft_len()), d_count(grid.min_cp_len() * 3 / 2 + 1),
      d_usual(grid.min_cp_len() - window_backoff(grid))
{
    for (int symbol = 0; symbol < 2; ++symbol) {
        d_starts[symbol] =
            static_cast<int>(grid.symbol_start(symbol)) + grid.cp_len(symbol) - grid.min_cp_len();
        d_trials[symbol].resize(d_count);
    }
    // A move of m samples swaps m of the fft_len / 2 terms, whose powers are exponential.
    for (int i = 0; i < d_count; ++i)
        d_luck.push_back(sigmas * std::sqrt(2.0 * std::abs(i - d_usual)) * 2 / d_fft_len);
}

void window_finder::slide(const cfloat* first, std::vector<trial>& trials) const
{
    // The mismatch is a small difference of large sums, which takes double precision.
    const int half = d_fft_len / 2;
    auto [energy, dot, cross] =
        simd::run([a = floats(first), b = floats(first + half), half](auto) {
            double energy = 0, dot = 0, cross = 0;
            for (int i = 0; i < 2 * half; i += 2) {
                const double a_re = a[i], a_im = a[i + 1], b_re = b[i], b_im = b[i + 1];
                energy += a_re * a_re + a_im * a_im + b_re * b_re + b_im * b_im;
                dot += a_re * b_re + a_im * b_im;
                cross += a_re * b_im - a_im * b_re;
            }
            return std::tuple(energy, dot, cross);
        });
    cdouble likeness(dot, cross);
    for (int i = 0; i < d_count; ++i) {
        if (i > 0) {
            const cdouble leaves = first[i - 1], middle = first[i - 1 + half],
                          enters = first[i - 1 + 2 * half];
            energy += std::norm(enters) - std::norm(leaves);
            likeness += enters * std::conj(middle) - middle * std::conj(leaves);
        }
        trials[i] = {likeness, energy * (1 + negligible) - 2 * std::sqrt(std::norm(likeness))};
    }
}

window_finder::place window_finder::find(const cfloat* burst, double cfo)
{
    for (int symbol = 0; symbol < 2; ++symbol)
        slide(burst + d_starts[symbol], d_trials[symbol]);
    const auto& [even, odd] = d_trials;
    int best = d_usual;
    double least = even[best].mismatch + odd[best].mismatch;
    for (int i = 0; i < d_count; ++i) {
        // What spoils only one symbol, such as a radio that wakes, must not steer the whole burst.
        const double limit = 1 + d_luck[i];
        const bool harmless = even[i].mismatch <= limit * even[d_usual].mismatch &&
                              odd[i].mismatch <= limit * odd[d_usual].mismatch;
        const double cost = (even[i].mismatch + odd[i].mismatch) * (1 + d_luck[i] / std::sqrt(2));
        if (harmless && cost < least) {
            least = cost;
            best = i;
        }
    }
    const cdouble likeness = even[best].likeness - odd[best].likeness;
    if (best != d_usual)
        cfo += std::remainder(std::arg(likeness) / pi - cfo, 2);
    return {best - d_usual, cfo, std::abs(likeness) / least};
}

} // namespace gr::ncontinuous::dsp
