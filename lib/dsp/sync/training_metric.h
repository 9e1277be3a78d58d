// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/types.h"

#include <gnuradio/ncontinuous/numerology.h>

#include <array>

namespace gr::ncontinuous::dsp {

/// For each block of samples, how much the two symbols that end with it look like the training.
///
/// The halves of the first training symbol are equal and those of the second are opposite, which
/// no tone, DC offset or noise imitates. The metric is minus the product of the two correlation
/// coefficients: 1 for clean training at any CFO. No sum outlives its window, so neither a NaN nor
/// a strong burst affects what follows.
class training_metric
{
public:
    static constexpr int max_blocks = 64;

    explicit training_metric(const numerology& grid);

    int block_len() const { return d_block_len; }

    /// Returns the metric of each of the next blocks. It reads the half symbol before `samples`
    /// too, and one value past their end, which it ignores.
    const float* next(const cfloat* samples, int blocks);
    /// The correlation coefficient of the symbol that ends with one of those blocks.
    cfloat likeness(int block) const
    {
        return {d_likeness[0][past + block], d_likeness[1][past + block]};
    }
    cfloat earlier_likeness(int block) const { return likeness(block - d_symbol_blocks); }

private:
    // Sums over a block b, and the block a that lies half a symbol before it. Each is a pair: over
    // the real parts, and over the imaginary parts.
    enum quantity { dot, cross, sum_a, sum_b, energy, quantities };
    static constexpr int past = 32; // blocks: more than a symbol with its CP

    void sum_blocks(const cfloat* samples, int blocks);
    void correlate(int blocks);

    int d_lag;
    int d_block_len;
    int d_window_blocks; // in half a symbol
    int d_symbol_blocks; // from the first training symbol to the second
    int d_last_blocks = past;
    std::array<buffer<float>, 2> d_scratch;
    std::array<buffer<float>, quantities> d_sums; // `past` blocks, then the new ones
    buffer<float> d_windows;
    std::array<buffer<float>, 2> d_likeness; // real and imaginary; likewise after `past` blocks
    buffer<float> d_metric;
};

} // namespace gr::ncontinuous::dsp
