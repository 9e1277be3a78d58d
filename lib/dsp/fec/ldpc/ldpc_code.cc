// SPDX-License-Identifier: GPL-3.0-or-later
#include "ldpc_code.h"

#include "dsp/core/simd.h"
#include "llr_scale.h"

#include <endian.h>

#include <algorithm>
#include <cstring>

namespace gr::ncontinuous::dsp {
namespace {

using ldpc::layered_decoder;

constexpr int max_block_bytes = 22 * ldpc::max_z / 8;

int block_count(int bytes)
{
    return divide_up(bytes, max_block_bytes);
}

void unpack(const uint8_t* bytes, int count, uint8_t* bits)
{
    simd::run([=](auto) {
#pragma omp simd
        for (int i = 0; i < count; ++i)
#pragma GCC unroll 8
            for (int bit = 0; bit < 8; ++bit)
                bits[8 * i + bit] = bytes[i] >> (7 - bit) & 1;
    });
}

void pack(const uint8_t* bits, int count, uint8_t* bytes)
{
    for (int i = 0; i < count; ++i, bits += 8) {
        uint64_t eight = 0;
        std::memcpy(&eight, bits, sizeof eight);
        // The product gathers the eight bits in its top byte, with the first one highest.
        bytes[i] = le64toh(eight) * 0x8040201008040201 >> 56;
    }
}

void add_finite(const llr* llrs, int count, llr* sums)
{
    simd::run([=](auto) {
        constexpr float certain = 1e9F;
#pragma omp simd
        for (int i = 0; i < count; ++i) {
            const float size = std::abs(llrs[i]);
            const float limited = size < certain ? size : size >= certain ? certain : 0; // NaN
            sums[i] += std::copysign(limited, llrs[i]);
        }
    });
}

void quantize(const llr* llrs, int count, float scale, int16_t* soft)
{
    simd::run([=](auto) {
        // Half of what a check can say, so that the checks can overrule a wild value.
        constexpr float limit = layered_decoder::max_soft / 2.0F;
#pragma omp simd
        for (int i = 0; i < count; ++i) {
            const float size = std::min(std::abs(llrs[i]) * scale + 0.5F, limit);
            soft[i] = static_cast<int16_t>(std::copysign(size, llrs[i]));
        }
    });
}

} // namespace

ldpc_code::ldpc_code(int numerator, int denominator, int bits_per_point, int points_per_symbol)
    : d_numerator(numerator), d_denominator(denominator), d_planes(bits_per_point),
      d_points_per_symbol(points_per_symbol)
{
}

const ldpc::base_graph& ldpc_code::graph_for(int bytes) const
{
    const bool low_rate = 3 * d_numerator <= 2 * d_denominator;
    return bytes <= (low_rate ? 480 : 38) ? ldpc::base_graph_2() : ldpc::base_graph_1();
}

int ldpc_code::coded_len(int bytes) const
{
    const int bits = 8 * round_up(bytes, block_count(bytes));
    // A short block at a high rate would lose some of the core rows' parity, and not decode.
    const int with_core =
        bits + 2 * ldpc::lifting_size(graph_for(bytes), bits / block_count(bytes));
    return round_up(std::max(divide_up(bits * d_denominator, d_numerator), with_core),
                    d_planes * d_points_per_symbol);
}

const ldpc_code::blocks& ldpc_code::prepare(int bytes)
{
    if (d_blocks && d_blocks->bytes == bytes)
        return *d_blocks;
    const int count = block_count(bytes);
    const int bytes_each = divide_up(bytes, count);
    const int points = coded_len(bytes) / d_planes;
    const ldpc::block_code code(graph_for(bytes), 8 * bytes_each,
                                divide_up(points, count) * d_planes);
    const run data{2 * code.z, code.data_bits - 2 * code.z};
    const run core{code.data_columns * code.z, ldpc::core_rows * code.z};
    const run rest{core.place + core.length, code.word_len() - core.place - core.length};
    // At low rates the core's parity gains more than the data from the best plane: 0.15 dB in
    // 16-QAM.
    const bool core_first = 2 * d_numerator <= d_denominator;
    const std::array circular = {core_first ? core : data, core_first ? data : core, rest};
    d_decoder.reset();
    d_word.resize(code.word_len());
    return d_blocks.emplace(blocks{bytes, count, bytes_each, points, code, circular,
                                   data.length + core.length + rest.length});
}

template <typename Body>
void ldpc_code::for_each_run(int block, Body body) const
{
    const blocks& all = *d_blocks;
    const int first = block * all.points / all.count;
    const int end = (block + 1) * all.points / all.count;
    int in_buffer = 0;
    for (int plane = 0; plane < d_planes; ++plane)
        for (int point = first; point < end;) {
            const int length = std::min(end - point, all.buffer_len - in_buffer);
            body(plane * all.points + point, in_buffer, length);
            point += length;
            in_buffer = (in_buffer + length) % all.buffer_len;
        }
}

void ldpc_code::encode(const uint8_t* data, int bytes, uint8_t* bits)
{
    const blocks& all = prepare(bytes);
    d_buffer_bits.resize(all.buffer_len);
    for (int block = 0, first = 0; block < all.count; ++block, first += all.bytes_each) {
        std::fill(d_word.begin(), d_word.end(), 0);
        unpack(data + first, std::min(all.bytes_each, bytes - first), d_word.data());
        all.code.encode(d_word.data());
        uint8_t* circular = d_buffer_bits.data();
        for (const run& part : all.circular)
            circular = std::copy_n(d_word.data() + part.place, part.length, circular);
        for_each_run(block, [&](int place, int in_buffer, int length) {
            std::copy_n(&d_buffer_bits[in_buffer], length, bits + place);
        });
    }
}

void ldpc_code::soften(const llr* llrs, int block)
{
    const blocks& all = *d_blocks;
    d_buffer_llrs.resize(all.buffer_len);
    std::fill(d_buffer_llrs.begin(), d_buffer_llrs.end(), 0.0F);
    int heard = 0;
    for_each_run(block, [&](int place, int in_buffer, int length) {
        add_finite(llrs + place, length, &d_buffer_llrs[in_buffer]);
        heard = std::max(heard, in_buffer + length);
    });
    const float rate = static_cast<float>(all.code.data_bits) / static_cast<float>(heard);
    const float scale = layered_decoder::unit * ldpc::llr_scale(d_buffer_llrs.data(), heard, rate);
    const llr* circular = d_buffer_llrs.data();
    for (const run& part : all.circular) {
        quantize(circular, part.length, scale, &d_soft[part.place]);
        circular += part.length;
    }
}

void ldpc_code::decode(const llr* llrs, int bytes, uint8_t* data)
{
    const blocks& all = prepare(bytes);
    const ldpc::block_code& code = all.code;
    if (!d_decoder) {
        d_decoder.emplace(code);
        d_soft.assign(code.word_len() + layered_decoder::padding, 0);
        std::fill_n(&d_soft[code.data_bits], code.data_columns * code.z - code.data_bits,
                    layered_decoder::max_soft);
    }
    d_iterations = 0;
    int allowed = max_iterations;
    for (int block = 0, first = 0; block < all.count; ++block, first += all.bytes_each) {
        soften(llrs, block);
        const auto outcome = d_decoder->decode(d_soft.data(), allowed, d_word.data());
        pack(d_word.data(), std::min(all.bytes_each, bytes - first), data + first);
        d_iterations += outcome.iterations;
        // With a few failed checks the data may be right. With many, the other blocks cannot help.
        if (outcome.failed_checks > code.z / 8)
            allowed = 1;
    }
}

} // namespace gr::ncontinuous::dsp
