// SPDX-License-Identifier: GPL-3.0-or-later
#include "convolutional.h"

#include "dsp/core/simd.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>
#include <utility>

namespace gr::ncontinuous::dsp {
namespace {

constexpr int states = 64; // the last six bits, newest lowest
constexpr int half = states / 2;

// Which of twelve coded bits are sent, for each rate.
constexpr int period = 12;
constexpr std::array<std::array<uint8_t, period>, 4> kept = {{
    {},
    {1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1},
    {1, 1, 1, 0, 1, 1, 1, 0, 1, 1, 1, 0},
    {1, 1, 1, 0, 0, 1, 1, 1, 1, 0, 0, 1},
}};

// The generators with the newest bit lowest, which reverses the usual octal.
constexpr std::array<unsigned, 2> generators = {0155, 0117};

constexpr int output_bit(unsigned history, int generator)
{
    return __builtin_parity(history & generators[generator]);
}

/// +1 or -1, in a metric's unit: what a generator sends when a 0 follows each state of the lower
/// half. Both generators tap the newest and the oldest bit, so the other three branches of a
/// butterfly follow by sign.
constexpr std::array<int16_t, half> branch_signs(int generator)
{
    std::array<int16_t, half> signs{};
    for (int state = 0; state < half; ++state)
        signs[state] = static_cast<int16_t>(16 - 32 * output_bit(state << 1, generator));
    return signs;
}

constexpr auto first_signs = branch_signs(0);
constexpr auto second_signs = branch_signs(1);

// A metric's low four bits hold the bits that have left its survivor's state in the last four
// steps, so that one maximum chooses both. They only break ties.
constexpr int nibble = 4;
constexpr int metric_unit = 1 << nibble;
/// Metrics lie within 20 of these of each other and grow by 8 in four steps, which fits 12 bits.
constexpr int max_soft = 63;

/// Fills two vectors with lanes of `a` and `b` in turn.
template <typename Vec, int... I>
inline void interleave(const Vec& a, const Vec& b, Vec* out, std::integer_sequence<int, I...> /*i*/)
{
    constexpr int lanes = sizeof...(I);
    out[0] = NCONTINUOUS_SHUFFLE(a, b, (I / 2 + I % 2 * lanes)...);
    out[1] = NCONTINUOUS_SHUFFLE(a, b, (lanes / 2 + I / 2 + I % 2 * lanes)...);
}

/// The metrics stay in vector registers, which a compiler does not manage with a plain loop.
template <int Lanes>
struct trellis {
    static constexpr int count = states / Lanes;
    using vec = simd::vec<int16_t, Lanes>;
    vec metrics[count]; // NOLINT(*-avoid-c-arrays): std::array drops the vector size

    void advance(const int16_t* soft, int16_t leaving)
    {
        const trellis from = *this;
#pragma GCC unroll 4
        for (int i = 0; i < count / 2; ++i) {
            const vec branch = simd::at<Lanes>(&first_signs[i * Lanes]) * soft[0] +
                               simd::at<Lanes>(&second_signs[i * Lanes]) * soft[1];
            const vec low = from.metrics[i], high = from.metrics[i + count / 2];
            const vec low_0 = low + branch, high_0 = high + (leaving - branch);
            const vec low_1 = low - branch, high_1 = high + (leaving + branch);
            const vec zero = low_0 > high_0 ? low_0 : high_0, one = low_1 > high_1 ? low_1 : high_1;
            interleave(zero, one, metrics + 2 * i, std::make_integer_sequence<int, Lanes>());
        }
    }
};

/// Turns LLRs into soft values. A common factor changes no path's rank, so their geometric mean
/// is put where max_soft resolves it well. Unlike the plain mean, no single wild value moves it.
/// LLRs count in it only up to certainty, or very clean symbols would round good ones to zero.
void quantize(const llr* llrs, int count, int16_t* soft)
{
    simd::run([=](auto) {
        constexpr float faint = 1 / 16.F, certain = 10, typical_soft = 12;
        int32_t logarithms = 0; // a float's exponent is its logarithm, rounded down
        for (int i = 0; i < count; ++i) {
            const float size = std::abs(llrs[i]);
            const float limited = size > faint ? std::min(size, certain) : faint;
            int32_t bits = 0;
            std::memcpy(&bits, &limited, sizeof bits);
            logarithms += (bits >> 23) - 127;
        }
        const float scale = typical_soft * std::exp2(-0.5F - static_cast<float>(logarithms) /
                                                                 static_cast<float>(count));
#pragma omp simd
        for (int i = 0; i < count; ++i) {
            const float size = std::abs(llrs[i]) * scale + 0.5F;
            const float limited = size < max_soft ? size : size >= max_soft ? max_soft : 0; // NaN
            soft[i] = static_cast<int16_t>(std::copysign(limited, llrs[i]));
        }
    });
}

} // namespace

int convolutional_code::coded_len(int bytes) const
{
    const auto sent = [&](int count) {
        return static_cast<int>(std::count(kept[d_rate].begin(), kept[d_rate].begin() + count, 1));
    };
    return unpunctured_len(bytes) / period * sent(period) + sent(unpunctured_len(bytes) % period);
}

void convolutional_code::encode(const uint8_t* data, int bytes, uint8_t* bits)
{
    const auto& sent = kept[d_rate];
    unsigned history = 0;
    int place = 0;
    for (int i = 0; i <= bytes; ++i) {
        history = (history & 0xff) << 8 | (i < bytes ? data[i] : 0);
        for (int shift = 7; shift >= 0; --shift) {
            for (int generator = 0; generator < 2; ++generator)
                if (sent[place + generator] != 0)
                    *bits++ = output_bit(history >> shift, generator);
            place = place + 2 == period ? 0 : place + 2;
        }
    }
}

void convolutional_code::decode(const llr* llrs, int bytes, uint8_t* data)
{
    int sent = coded_len(bytes);
    d_soft.resize(unpunctured_len(bytes));
    quantize(llrs, sent, d_soft.data());
    // From the end, so that the values can spread out in place.
    for (int i = unpunctured_len(bytes), place = i % period; i > sent;) {
        place = place == 0 ? period - 1 : place - 1;
        d_soft[--i] = kept[d_rate][place] != 0 ? d_soft[--sent] : int16_t{0};
    }

    const int nibbles = 2 * (bytes + 1);
    d_decisions.resize(static_cast<size_t>(nibbles) * states);
    simd::run([soft = d_soft.data(), nibbles, decisions = d_decisions.data()](auto floats) {
        constexpr int lanes = 2 * std::min<int>(floats, 8);
        constexpr int16_t path_bits = metric_unit - 1;
        trellis<lanes> paths{};
        for (int i = 0; i < paths.count; ++i)
            paths.metrics[i] -= 12 * max_soft * metric_unit;
        paths.metrics[0][0] = 0;
        for (int n = 0; n < nibbles; ++n) {
#pragma GCC unroll 4
            for (int step = 0; step < nibble; ++step)
                paths.advance(soft + 2 * (nibble * n + step), static_cast<int16_t>(8 >> step));
            const auto base = static_cast<int16_t>(paths.metrics[0][0] & ~path_bits);
#pragma GCC unroll 8
            for (int i = 0; i < paths.count; ++i) {
                simd::at<lanes>(decisions + n * states + i * lanes) = __builtin_convertvector(
                    paths.metrics[i] & path_bits, simd::vec<uint8_t, lanes>);
                paths.metrics[i] = (paths.metrics[i] & ~path_bits) - base;
            }
        }
    });

    // A state's low four bits are its nibble of data, and its others end the state before.
    int state = 0;
    const auto step_back = [&](int n) {
        const int bits = state & (metric_unit - 1);
        state = d_decisions[n * states + state] << 2 | state >> nibble;
        return bits;
    };
    step_back(nibbles - 1);
    step_back(nibbles - 2);
    for (int byte = bytes - 1; byte >= 0; --byte) {
        const int low = step_back(2 * byte + 1);
        data[byte] = step_back(2 * byte) << nibble | low;
    }
}

} // namespace gr::ncontinuous::dsp
