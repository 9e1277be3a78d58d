// SPDX-License-Identifier: GPL-3.0-or-later
#include "interleaver.h"

#include "dsp/core/simd.h"
#include "dsp/modem/constellation.h"

#include <numeric>

namespace gr::ncontinuous::dsp {
namespace {

/// A stride near the golden section keeps any run of steps evenly spread.
int64_t golden_stride(int64_t count)
{
    int64_t stride = count * 382 / 1000;
    while (std::gcd(stride, count) != 1)
        ++stride;
    return stride;
}

/// Which bit of a label a plane is. In QAM the two axes take turns, from their signs down.
constexpr int bit_of_plane(int plane, int bits)
{
    return bits % 2 == 0 ? plane % 2 * (bits / 2) + plane / 2 : plane;
}

} // namespace

symbol_interleaver::symbol_interleaver(int points, int bits_per_point)
    : d_bits(bits_per_point), d_sources(static_cast<size_t>(points) * d_bits), d_places(d_sources)
{
    const int64_t stride = golden_stride(size());
    for (int i = 0; i < size(); ++i) {
        const auto place = static_cast<int>(i * stride % size());
        d_sources[place] = i;
        d_places[i] = place % d_bits * points + place / d_bits;
    }
}

void symbol_interleaver::labels(const uint8_t* coded, int symbols, uint8_t* labels) const
{
    with_bits(d_bits, [=, first = d_sources.data(), count = size()](auto bits) mutable {
        for (int symbol = 0; symbol < symbols; ++symbol, coded += count)
            for (const int* source = first; source != first + count;) {
                int label = 0;
                for (int i = 0; i < bits; ++i)
                    label = label << 1 | coded[*source++];
                *labels++ = label;
            }
    });
}

void symbol_interleaver::undo(const llr* llrs, int symbol, llr* coded) const
{
    coded += symbol * d_places.size();
#pragma GCC unroll 8
    for (const int place : d_places)
        *coded++ = llrs[place];
}

frame_interleaver::frame_interleaver(int points) : d_points(points)
{
    const int64_t stride = golden_stride(points);
    for (int i = 0; i < 2 * points; ++i)
        d_tour.push_back(static_cast<int>(i * stride % points));
}

void frame_interleaver::labels(uint8_t* coded, int bits_per_point, int symbols,
                               uint8_t* labels) const
{
    const ptrdiff_t points = d_points;
    with_bits(bits_per_point, [=](auto constant) {
        static constexpr int bits = decltype(constant)::value;
        simd::run([coded, plane_len = points * symbols](auto) {
#pragma omp simd
            for (ptrdiff_t i = 0; i < plane_len; ++i) {
                uint8_t label = 0;
#pragma GCC unroll 8
                for (int plane = 0; plane < bits; ++plane)
                    label |= coded[plane * plane_len + i] << (bits - 1 - bit_of_plane(plane, bits));
                coded[i] = label;
            }
        });
    });
    for (int symbol = 0; symbol < symbols; ++symbol, labels += points) {
        const int* tour = &d_tour[symbol % points];
        for (ptrdiff_t i = 0; i < points; ++i)
            labels[tour[i]] = coded[i * symbols + symbol];
    }
}

void frame_interleaver::undo(const llr* llrs, int bits_per_point, int symbol, int symbols,
                             llr* coded) const
{
    const ptrdiff_t points = d_points;
    const int* tour = &d_tour[symbol % points];
    with_bits(bits_per_point, [=](auto constant) {
        constexpr int bits = decltype(constant)::value;
        for (ptrdiff_t i = 0; i < points; ++i)
#pragma GCC unroll 8
            for (int plane = 0; plane < bits; ++plane)
                coded[(plane * points + i) * symbols + symbol] =
                    llrs[bit_of_plane(plane, bits) * points + tour[i]];
    });
}

} // namespace gr::ncontinuous::dsp
