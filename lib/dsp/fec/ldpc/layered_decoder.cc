// SPDX-License-Identifier: GPL-3.0-or-later
#include "layered_decoder.h"

#include "dsp/core/simd.h"

#include <algorithm>
#include <numeric>

namespace gr::ncontinuous::dsp::ldpc {
namespace {

/// Makes `sum` the certainty of the XOR of two bits, given the certainty of each.
template <typename Vector>
void combine(Vector& sum, const Vector& other)
{
    const Vector low = sum < other ? sum : other;
    const Vector high = sum < other ? other : sum;
    const Vector line = layered_decoder::max_loss - ((high - low) >> 2);
    const Vector loss = line > 0 ? line : 0;
    const Vector half = low >> 1;
    sum = low - (loss < half ? loss : half);
}

/// Short rows first: they learn soonest of the two columns that are not sent, which saves one
/// iteration in four on a good signal.
std::vector<int> schedule(const block_code& code)
{
    std::vector<int> order(code.rows.size());
    std::iota(order.begin(), order.end(), 0);
    std::stable_sort(order.begin(), order.end(),
                     [&](int a, int b) { return code.rows[a].size() < code.rows[b].size(); });
    return order;
}

} // namespace

layered_decoder::layered_decoder(const block_code& code)
    : d_z(code.z), d_padded_z(round_up(d_z, padding)), d_turns(code.data_columns + core_rows),
      d_beliefs(d_turns.size() * 2 * d_padded_z), d_in_use(d_padded_z)
{
    std::fill_n(d_in_use.begin(), d_z, -1);
    const auto edge_of = [&](const block_code::entry& entry) {
        const int start = entry.column * 2 * d_padded_z;
        return edge{start + (entry.shift + d_z - d_turns[entry.column]) % d_z, start};
    };
    const std::vector<int> order = schedule(code);
    for (const int row : order)
        for (const block_code::entry& entry : code.rows[row])
            d_turns[entry.column] = entry.shift;
    for (const int row : order) {
        d_layers.push_back({static_cast<int>(d_edges.size()),
                            static_cast<int>(code.rows[row].size()),
                            row < core_rows ? 0 : (code.data_columns + row) * d_z});
        for (const block_code::entry& entry : code.rows[row]) {
            d_edges.push_back(edge_of(entry));
            d_turns[entry.column] = entry.shift;
        }
    }
    for (int row = 0; row < core_rows; ++row)
        for (const block_code::entry& entry : code.rows[row])
            d_core_reads[row].push_back(edge_of(entry).read);
    d_messages.resize(d_edges.size() * d_padded_z);
}

template <int Lanes>
void layered_decoder::update(const layer& row, const int16_t* soft)
{
    using vector = simd::vec<int16_t, Lanes>;
    struct check {
        vector weakest, others, signs;
    };
    // Each step of a check waits for the one before, so a few vectors of checks take turns.
    constexpr int group = padding / Lanes;
    std::array<std::array<check, group>, max_z / padding> checks;
    const int z = d_z;
    const int parts = d_padded_z / padding;
    const edge* const first = &d_edges[row.first_edge];
    const edge* const end = first + row.edges;
    int16_t* const beliefs = d_beliefs.data();
    int16_t* message = &d_messages[static_cast<size_t>(row.first_edge) * d_padded_z];

    // What each bit tells the check waits in the place of the check's last message to it.
    for (int part = 0; part < parts; ++part) {
        const vector certain = vector{} + max_soft;
        std::array<check, group> sums;
#pragma GCC unroll 4
        for (int i = 0; i < group; ++i) {
            vector own = certain;
            if (row.own_parity != 0)
                own = simd::at<Lanes>(&soft[row.own_parity + part * padding + i * Lanes]);
            sums[i] = {own < 0 ? -own : own, certain, own};
        }
        for (const edge* e = first; e != end; ++e) {
            const int16_t* belief = &beliefs[e->read + part * padding];
#pragma GCC unroll 4
            for (int i = 0; i < group; ++i, message += Lanes, belief += Lanes) {
                const vector in = simd::at<Lanes>(belief) - simd::at<Lanes>(message);
                simd::at<Lanes>(message) = in;
                const vector size = in < 0 ? -in : in;
                const vector weakest = sums[i].weakest;
                combine<vector>(sums[i].others, size < weakest ? weakest : size);
                sums[i].weakest = size < weakest ? size : weakest;
                sums[i].signs ^= in;
            }
        }
        checks[part] = sums;
    }

    // Backwards, so that the second copy overwrites what the last part spills past z.
    for (int part = parts - 1; part >= 0; --part) {
        struct reply {
            vector weakest, all, change; // `all` XOR the last is what the weakest bit gets
        };
        std::array<reply, group> replies;
#pragma GCC unroll 4
        for (int i = 0; i < group; ++i) {
            auto [weakest, others, signs] = checks[part][i];
            vector all = others;
            combine(all, weakest);
            const vector in_use = simd::at<Lanes>(&d_in_use[part * padding + i * Lanes]);
            all = (signs < 0 ? -all : all) & in_use;
            replies[i] = {weakest, all, all ^ ((signs < 0 ? -others : others) & in_use)};
        }
        for (const edge* e = end; e != first;) {
            int16_t* belief = &beliefs[(--e)->write + (part + 1) * padding];
#pragma GCC unroll 4
            for (int i = group - 1; i >= 0; --i) {
                message -= Lanes;
                belief -= Lanes;
                const vector in = simd::at<Lanes>(message), sign = in >> 15;
                const vector is_weakest = (in < 0 ? -in : in) == replies[i].weakest;
                const vector out =
                    (replies[i].all ^ sign ^ (is_weakest & replies[i].change)) - sign;
                simd::at<Lanes>(message) = out;
                simd::at<Lanes>(belief) = in + out;
                simd::at<Lanes>(belief + z) = in + out;
            }
        }
    }
}

template <int Lanes>
int layered_decoder::failed_checks() const
{
    simd::vec<int16_t, Lanes> failed{};
    for (const std::vector<int>& reads : d_core_reads)
        for (int i = 0; i < d_z; i += Lanes) {
            simd::vec<int16_t, Lanes> signs{};
            for (const int read : reads)
                signs ^= simd::at<Lanes>(&d_beliefs[read + i]);
            failed -= signs >> 15 & simd::at<Lanes>(&d_in_use[i]);
        }
    int count = 0;
    for (int i = 0; i < Lanes; ++i)
        count += failed[i];
    return count;
}

layered_decoder::outcome layered_decoder::decode(const int16_t* soft, int max_iterations,
                                                 uint8_t* bits)
{
    const ptrdiff_t z = d_z;
    const auto columns = static_cast<ptrdiff_t>(d_turns.size());
    for (ptrdiff_t column = 0; column < columns; ++column) {
        const int16_t* from = soft + column * z;
        int16_t* beliefs = &d_beliefs[column * 2 * d_padded_z];
        std::copy_n(beliefs, z, std::rotate_copy(from, from + d_turns[column], from + z, beliefs));
    }
    std::fill(d_messages.begin(), d_messages.end(), 0);

    return simd::run([this, soft, max_iterations, bits, z, columns](auto float_lanes) {
        constexpr int lanes = 2 * float_lanes;
        outcome result{0, 1};
        for (; result.iterations < max_iterations && result.failed_checks > 0;
             ++result.iterations) {
            for (const layer& row : d_layers)
                update<lanes>(row, soft);
            result.failed_checks = failed_checks<lanes>();
        }
        for (ptrdiff_t column = 0; column < columns - core_rows; ++column) {
            const int16_t* beliefs = &d_beliefs[column * 2 * d_padded_z + z - d_turns[column]];
#pragma omp simd
            for (ptrdiff_t i = 0; i < z; ++i)
                bits[column * z + i] = beliefs[i] < 0 ? 1 : 0;
        }
        return result;
    });
}

} // namespace gr::ncontinuous::dsp::ldpc
