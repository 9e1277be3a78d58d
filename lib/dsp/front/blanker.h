// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/sample_history.h"

namespace gr::ncontinuous::dsp {

/// Sets clicks to zero: samples 15 dB above the level both before and after them.
///
/// The level before is that of the recent blocks of half an FFT length. Only a sample that exceeds
/// it waits, for one block. The median of that block tells a click from the start of a burst.
///
/// Range: clicks up to a quarter of an FFT length long, or 32 samples if that is more.
class blanker
{
public:
    explicit blanker(int fft_len);

    int block_len() const { return d_block_len; }
    /// The offset up to which the samples are final.
    int64_t done() const { return d_done; }

    /// Works in place, on a history that keeps two blocks and has a slack of simd::max_lanes.
    /// @param last whether no more samples will come
    void process(sample_history& samples, bool last);

private:
    void judge(cfloat* suspect, int count);

    int d_block_len;
    int64_t d_block_start = 0;
    int64_t d_done = 0;
    float d_level = 0;
    std::vector<float> d_powers;
};

} // namespace gr::ncontinuous::dsp
