// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/types.h"

#include <cstdint>

namespace gr::ncontinuous::dsp {

/// The frame's one pseudo-random sequence, s[n] = s[n-14] xor s[n-15] after the bits
/// 100101010000000, packed with the first bit highest. At least 128 KiB of it can be read.
const uint8_t* prbs_bytes();

inline int prbs_bit(int index)
{
    return prbs_bytes()[index / 8] >> (7 - index % 8) & 1;
}

/// Scrambles or unscrambles in place, with the stretch of the sequence that a seed chooses.
void scramble(int seed, uint8_t* data, int count);
/// The same for bits that have a byte each.
void scramble_bits(int seed, uint8_t* bits, int count);
/// Unscrambles the LLRs of such bits.
void unscramble(int seed, llr* llrs, int count);

} // namespace gr::ncontinuous::dsp
