// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "block_code.h"
#include "dsp/core/types.h"

namespace gr::ncontinuous::dsp::ldpc {

/// Belief propagation on one block, a row at a time, with a row's z checks across the vector lanes.
///
/// Method: approximate min*. A check combines all its inputs but the weakest, and sends that to the
/// weakest bit; the other bits get the combination of all. That needs 0.2 dB less than min-sum.
/// It stops as soon as the core rows hold, since they alone make a code for the data.
/// Range: true LLRs, to about 1 dB. Every instruction set gives the same bits.
class layered_decoder
{
public:
    /// The soft value of an LLR of 1.
    static constexpr int unit = 32;
    /// No input or message is larger, so that the 31 of the fullest column add up within 16 bits.
    static constexpr int max_soft = 1000;
    /// What two equal inputs lose in combining: ln 2 in theory, and this by trial, because the loss
    /// then falls in a straight line and not exponentially.
    static constexpr int max_loss = 18;
    /// Values past a word's end that decode() may read.
    static constexpr int padding = 32;

    struct outcome {
        int iterations;
        int failed_checks; ///< of the core rows
    };

    explicit layered_decoder(const block_code& code);

    /// Takes a soft value for each bit of the word. Writes its data columns, one bit to a byte.
    outcome decode(const int16_t* soft, int max_iterations, uint8_t* bits);

private:
    // A column's beliefs are stored twice in a row, turned as the last row to hold them needed. So
    // the next row reads them, with its own shift, from one offset, and writes from the start.
    struct edge {
        int read;
        int write;
    };
    struct layer {
        int first_edge;
        int edges;
        int own_parity; // its place in the word, or 0 for a core row
    };

    template <int Lanes>
    void update(const layer& row, const int16_t* soft);
    template <int Lanes>
    int failed_checks() const;

    int d_z;
    int d_padded_z;
    std::vector<layer> d_layers;
    std::vector<edge> d_edges;
    // Between iterations: each column's turn, and where the core rows find their beliefs.
    std::vector<int> d_turns;
    std::array<std::vector<int>, core_rows> d_core_reads;
    buffer<int16_t> d_beliefs;
    buffer<int16_t> d_messages;
    buffer<int16_t> d_in_use; // all ones in the first z lanes
};

} // namespace gr::ncontinuous::dsp::ldpc
