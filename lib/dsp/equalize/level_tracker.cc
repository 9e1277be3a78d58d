// SPDX-License-Identifier: GPL-3.0-or-later
#include "level_tracker.h"

#include <cmath>

namespace gr::ncontinuous::dsp {
namespace {

/// A change of gain of so many standard deviations is a jump. Noise makes one in 10^5 symbols.
constexpr double jump_sigmas = 4.5;
/// Complex values in the mean of the noise, which is then good to 7%.
constexpr double full_evidence = 200;
/// What the noise before a jump counts for after it: less than the pilots of any one symbol.
constexpr double stale_evidence = 0.5;
constexpr double min_level = 1e-3;
constexpr double max_level = 1e3;

/// Whether noise exceeds this multiple of its mean only once in 10^4 to 10^5 symbols. The bound,
/// 1 + 4 / sqrt(freedom) + 5 / freedom, is fitted to the tail of the gamma distribution.
bool is_rare(double ratio, double freedom)
{
    const double excess = (ratio - 1) * freedom - 5;
    return excess > 0 && excess * excess > 16 * freedom;
}

} // namespace

void level_tracker::restart()
{
    d_gain.restart(0, 0);
    d_settled = true;
    noise_is_known();
}

void level_tracker::noise_is_known()
{
    d_noise = d_symbol_noise = gain() * gain();
    d_evidence = full_evidence;
    d_jumped = false;
}

void level_tracker::measure(const misfit& seen)
{
    d_gain.advance(1);
    const double before = gain();
    // Noise across a phasor lengthens it.
    const double size = seen.gain - d_noise * seen.variance / (2 * before);
    const double error = std::clamp(size, min_level, max_level) - before;
    const double expected = d_gain.value_variance() + d_noise * seen.variance;
    const bool surprise =
        d_settled && (error * error > jump_sigmas * jump_sigmas * expected ||
                      (seen.freedom > 0 && is_rare(seen.noise / d_noise, seen.freedom)));
    if (surprise) {
        // Its few pilots may read low. The noise is no less than if it had fallen with the gain.
        const double fall = std::min(1.0, 1 + error / before);
        d_symbol_noise = std::max(seen.noise, d_noise * fall * fall);
        d_evidence = stale_evidence;
        d_jumped = true;
    } else {
        d_evidence += seen.freedom;
        d_noise += (seen.noise - d_noise) * seen.freedom / d_evidence;
        d_evidence = std::min(d_evidence, full_evidence);
        d_symbol_noise = d_noise;
    }

    // The symbol with a step has a gain between the old and the new, so the next is free too.
    const double variance = d_symbol_noise * seen.variance;
    if (surprise || !d_settled) {
        d_gain.restart(0, 0, variance);
        d_gain.value = before + error - 1;
    } else {
        d_gain.adapt(error, variance);
        d_gain.correct(error, variance);
    }
    d_settled = !surprise;
}

} // namespace gr::ncontinuous::dsp
