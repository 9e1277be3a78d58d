// SPDX-License-Identifier: GPL-3.0-or-later
#include "polyphase.h"

#include "dsp/core/simd.h"

#include <cmath>
#include <utility>

namespace gr::ncontinuous::dsp {
namespace {

constexpr int fraction_bits = 40;
constexpr uint64_t one_phase = uint64_t{1} << fraction_bits;
constexpr int chains = 4; // of sums, to hide the latency of a multiply-add

/// The Bessel function I0 of twice the root. The standard library's is many times slower.
double bessel(double square)
{
    double sum = 1;
    double term = 1;
    for (int k = 1; term > 1e-10 * sum; ++k) {
        term *= square / (k * k);
        sum += term;
    }
    return sum;
}

/// The fewest phases that the groups fall on exactly, or 0 if that is more than `most`.
int exact_phases(double stride, int most)
{
    for (int phases = 1; phases <= most; ++phases)
        if (std::abs(std::remainder(stride * phases, 1)) < 1e-15 * stride * phases)
            return phases;
    return 0;
}

/// Loads limit this, so an input's two parts come in one. Then even lanes of `straight` sum real
/// parts and odd lanes imaginary ones, and `crossed` has the others.
template <bool Interpolate, int... Lane>
[[gnu::always_inline]] inline void filter_group(const cfloat* in, const float* taps, int span,
                                                float fraction, float* out,
                                                std::integer_sequence<int, Lane...> /*lanes*/)
{
    constexpr int lanes = sizeof...(Lane);
    using vec = simd::vec<float, lanes>;
    vec straight[chains] = {};
    vec crossed[chains] = {};
    const float* next = taps + static_cast<size_t>(span) * lanes;
    for (int first = 0; first < span; first += chains) {
#pragma GCC unroll 4
        for (int chain = 0; chain < chains; ++chain) {
            const size_t i = first + chain;
            vec tap = simd::once<lanes>(taps + i * lanes), parts;
            if constexpr (Interpolate)
                tap += fraction * (simd::at<lanes>(next + i * lanes) - tap);
            simd::repeat_pair(floats(in + i), parts);
            straight[chain] += tap * parts;
            crossed[chain] += tap * NCONTINUOUS_SHUFFLE(parts, parts, (Lane ^ 1)...);
        }
    }
    const vec a = (straight[0] + straight[1]) + (straight[2] + straight[3]);
    const vec b = (crossed[0] + crossed[1]) + (crossed[2] + crossed[3]);
    simd::at<lanes>(out) = NCONTINUOUS_SHUFFLE(a, b, (Lane / 2 + (Lane + Lane / 2) % 2 * lanes)...);
    simd::at<lanes>(out + lanes) =
        NCONTINUOUS_SHUFFLE(a, b, (lanes / 2 + Lane / 2 + (Lane + Lane / 2) % 2 * lanes)...);
}

} // namespace

double low_pass::reach() const
{
    return (rejection_db - 7.95) / (14.36 * (stop - pass)) / 2 + 0.5 / stop; // Kaiser's, and a lobe
}

polyphase::polyphase(const low_pass& filter, double step, double first_time)
    : d_group_len(simd::run([](auto lanes) { return static_cast<int>(lanes); }))
{
    // Linear interpolation between P phases leaves images of a tone at f that are (f / P)^2 of it.
    const int dense = 1 + static_cast<int>(filter.pass * std::pow(10, filter.rejection_db / 40));
    const double stride = step * d_group_len;
    const int exact = exact_phases(stride, dense);
    d_phases = exact > 0 ? exact : dense;
    const double phases = exact > 0 ? std::round(stride * d_phases) : stride * d_phases;
    d_stride.input = static_cast<int64_t>(phases) / d_phases;
    d_stride.phase =
        std::llround((phases - static_cast<double>(d_stride.input * d_phases)) * one_phase);

    const double reach = filter.reach();
    d_first_input = static_cast<int64_t>(std::ceil(first_time - reach));
    const double centre = first_time - static_cast<double>(d_first_input);
    d_span = round_up(static_cast<int>(centre + stride - step + reach) + 2, chains);

    const double beta = 0.1102 * (filter.rejection_db - 8.7);
    const double width = filter.pass + filter.stop;
    const double gain = width / bessel(beta * beta / 4);
    d_taps.resize(static_cast<size_t>(d_phases + (exact > 0 ? 0 : 1)) * d_span * d_group_len);
    for (size_t i = 0; i < d_taps.size(); ++i) {
        const size_t lane = i % d_group_len;
        const size_t input = i / d_group_len % d_span;
        const size_t phase = i / d_group_len / d_span;
        const double t = static_cast<double>(input) - centre - static_cast<double>(lane) * step -
                         static_cast<double>(phase) / d_phases;
        const double x = pi * width * t;
        if (std::abs(t) < reach)
            d_taps[i] = static_cast<float>(gain * (x == 0 ? 1 : std::sin(x) / x) *
                                           bessel(beta * beta / 4 * (1 - t * t / (reach * reach))));
    }
}

void polyphase::advance(position& at) const
{
    at.input += d_stride.input;
    at.phase += d_stride.phase;
    if (at.phase >= d_phases * one_phase) {
        at.phase -= d_phases * one_phase;
        ++at.input;
    }
}

void polyphase::filter(const cfloat* in, position at, int groups, cfloat* out) const
{
    simd::run([this, in, at, groups, out](auto lanes) {
        constexpr auto each = std::make_integer_sequence<int, lanes>();
        position now = at;
        for (int group = 0; group < groups; ++group, advance(now)) {
            const cfloat* x = in + (now.input - at.input);
            const float* taps = d_taps.data() + (now.phase >> fraction_bits) * d_span * lanes;
            float* y = floats(out + group * lanes);
            if (const uint64_t fraction = now.phase % one_phase)
                filter_group<true>(x, taps, d_span, static_cast<float>(fraction) / one_phase, y,
                                   each);
            else
                filter_group<false>(x, taps, d_span, 0, y, each);
        }
    });
}

} // namespace gr::ncontinuous::dsp
