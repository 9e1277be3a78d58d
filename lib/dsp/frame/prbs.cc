// SPDX-License-Identifier: GPL-3.0-or-later
#include "prbs.h"

#include "dsp/core/simd.h"

#include <algorithm>

namespace gr::ncontinuous::dsp {
namespace {

constexpr int period = 32767;
constexpr int bytes_per_seed = 61;

/// Replaces each value with body(value, its bit of the sequence).
template <typename T, typename Body>
void mix(int seed, T* values, int count, Body body)
{
    static const std::vector<uint8_t> two_periods = [] {
        std::vector<uint8_t> bits(size_t{2} * period);
        for (int i = 0; i < 2 * period; ++i)
            bits[i] = prbs_bit(i);
        return bits;
    }();
    for (int first = 0; first < count; first += period)
        simd::run([values = values + first, body,
                   bits = &two_periods[8 * bytes_per_seed * seed % period],
                   length = std::min(count - first, period)](auto) {
#pragma omp simd
            for (int i = 0; i < length; ++i)
                values[i] = body(values[i], bits[i]);
        });
}

} // namespace

const uint8_t* prbs_bytes()
{
    static const std::vector<uint8_t> sequence = [] {
        std::vector<uint8_t> bytes(1 << 17);
        unsigned last = 0b100101010000000; // oldest bit highest
        for (uint8_t& byte : bytes) {
            byte = (last >> 7 ^ last >> 6) & 0xff;
            last = (last << 8 | byte) & 0x7fff;
        }
        return bytes;
    }();
    return sequence.data();
}

void scramble(int seed, uint8_t* data, int count)
{
    const uint8_t* sequence = prbs_bytes() + seed * bytes_per_seed;
    for (int i = 0; i < count; ++i)
        data[i] ^= sequence[i];
}

void scramble_bits(int seed, uint8_t* bits, int count)
{
    mix(seed, bits, count, [](uint8_t value, uint8_t bit) { return value ^ bit; });
}

void unscramble(int seed, llr* llrs, int count)
{
    mix(seed, llrs, count, [](llr value, uint8_t bit) { return bit != 0 ? -value : value; });
}

} // namespace gr::ncontinuous::dsp
