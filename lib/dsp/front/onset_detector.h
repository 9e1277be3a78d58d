// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/types.h"

namespace gr::ncontinuous::dsp {

/// Notices at once when a stream grows much stronger, and sets broken samples to zero.
///
/// The level is the greatest power of the recent blocks of half an FFT length. An onset is one
/// sample far above it, or a block 6 dB above it.
class onset_detector
{
public:
    explicit onset_detector(int fft_len);

    int block_len() const { return d_block_len; }
    float level() const { return d_level; }
    /// Samples that the block under way has.
    int filled() const { return d_filled; }

    /// Takes samples that follow those of the last call in memory, and end within the block. They
    /// are followed by room for simd::max_lanes more. Returns how many come before the onset, or
    /// -1.
    int scan(cfloat* samples, int count);

private:
    int d_block_len;
    int d_filled = 0;
    float d_level = 0;
    float d_limit = 0; // of a real or imaginary part, squared
    bool d_risen = false;
};

} // namespace gr::ncontinuous::dsp
