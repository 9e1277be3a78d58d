// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fec/code.h"
#include "layered_decoder.h"

#include <optional>

namespace gr::ncontinuous::dsp {

/// The LDPC code of 5G NR, for 5 bytes or more, in as many blocks as they need.
/// See docs/frame-format.md.
///
/// The coded bits fill whole symbols. They come as planes: the best protected bit of every point,
/// then the next best, and so on. Each block has an equal run of the points.
class ldpc_code : public code
{
public:
    /// Most blocks take 2 to 5 iterations. This many bound the time that noise takes.
    static constexpr int max_iterations = 50;

    ldpc_code(int numerator, int denominator, int bits_per_point = 1, int points_per_symbol = 8);

    int coded_len(int bytes) const override;
    void encode(const uint8_t* data, int bytes, uint8_t* bits) override;
    void decode(const llr* llrs, int bytes, uint8_t* data) override;

    /// Spent by the last decode(), on all its blocks.
    int iterations() const { return d_iterations; }

private:
    /// A run of a block's word. The circular buffer of rate matching is three of them.
    struct run {
        int place;
        int length;
    };
    struct blocks {
        int bytes;
        int count;
        int bytes_each;
        int points;
        ldpc::block_code code;
        std::array<run, 3> circular;
        int buffer_len;
    };

    const ldpc::base_graph& graph_for(int bytes) const;
    const blocks& prepare(int bytes);
    /// Calls body(place among the coded bits, place in the circular buffer, length) for each run of
    /// a block.
    template <typename Body>
    void for_each_run(int block, Body body) const;
    void soften(const llr* llrs, int block);

    int d_numerator;
    int d_denominator;
    int d_planes;
    int d_points_per_symbol;

    // For the last length.
    std::optional<blocks> d_blocks;
    std::optional<ldpc::layered_decoder> d_decoder;

    buffer<uint8_t> d_word;
    buffer<uint8_t> d_buffer_bits;
    buffer<llr> d_buffer_llrs;
    buffer<int16_t> d_soft;
    int d_iterations = 0;
};

} // namespace gr::ncontinuous::dsp
