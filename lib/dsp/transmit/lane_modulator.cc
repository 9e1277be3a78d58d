// SPDX-License-Identifier: GPL-3.0-or-later
#include "lane_modulator.h"

#include <set>

namespace gr::ncontinuous::dsp {
namespace {

constexpr int group = 5; // rows of C whose sums fit the registers: all of the default smoother's
constexpr int tile = 32; // carriers whose jumps are kept while each group takes them
constexpr size_t row_floats = lane_row<max_row_lanes>::floats;

} // namespace

bool lane_modulator::suits(const numerology& grid)
{
    const int size = grid.fft_len();
    const std::set<int> cp_lens(grid.cp_pattern().begin(), grid.cp_pattern().end());
    return size >= 16 && size <= 4096 && (size & (size - 1)) == 0 && cp_lens.size() <= 2 &&
           grid.carrier_count() >= max_row_lanes / 2;
}

int lane_modulator::batch_len()
{
    return simd::active == simd::level::portable ? 4 : max_row_lanes;
}

lane_modulator::lane_modulator(const numerology& grid, float scale)
    : d_grid(grid), d_scale(scale), d_ifft(grid, scale),
      d_carriers((grid.carrier_count() + 2) * row_floats),
      d_rows((grid.fft_len() + grid.min_cp_len() + max_row_lanes) * row_floats),
      d_spare(grid.fft_len() + grid.max_cp_len())
{
    for (const int k : grid.carriers())
        for (const int cp_len : {grid.min_cp_len(), grid.max_cp_len()})
            d_phi.push_back(-phasor(-2 * pi * k * cp_len / grid.fft_len()));
}

void lane_modulator::set_smoother(const smoother& smoother)
{
    const size_t count = d_grid.carrier_count();
    const size_t rank = smoother.rank();
    d_length = smoother.length();
    d_before = smoother.before();
    d_rank = smoother.rank();
    const bool is_real = std::all_of(smoother.c().begin(), smoother.c().end(),
                                     [](cfloat value) { return value.imag() == 0; });
    d_real_rows = is_real ? d_rank : 2 * d_rank;
    d_c.assign(round_up(d_real_rows, group) * count, 0);
    for (size_t r = 0; r < static_cast<size_t>(d_real_rows); ++r)
        for (size_t k = 0; k < count; ++k)
            d_c[(r / group * count + k) * group + r % group] =
                floats(&smoother.c()[r % rank * count + k])[r / rank];
    d_q.assign(round_up(d_length, 4) * rank, 0);
    std::transform(smoother.q().begin(), smoother.q().end(), d_q.begin(),
                   [this](cfloat value) { return value * d_scale; });
    d_weights.resize(round_up(d_real_rows, group) * row_floats);
}

void lane_modulator::load_carriers(const cfloat* carriers, int count)
{
    run_on_rows([carriers, count, width = d_grid.carrier_count(),
                 rows = &d_carriers[row_floats]](auto row_lanes) {
        constexpr int lanes = row_lanes;
        std::array<const cfloat*, lanes> sources;
        for (int lane = 0; lane < lanes; ++lane)
            sources[lane] = carriers + (lane < count ? lane * width : 0);
        for (int next = 0; next < width; next += lanes / 2) {
            const int k = std::min(next, width - lanes / 2);
            simd::vec<float, lanes> v[lanes]; // NOLINT(*-avoid-c-arrays)
#pragma GCC unroll 8
            for (int lane = 0; lane < lanes; ++lane)
                v[lane] = simd::at<lanes>(floats(sources[lane] + k));
            transpose(v);
#pragma GCC unroll 8
            for (int i = 0; i < lanes; ++i)
                simd::at<lanes>(rows + (2 * k + i) * lanes) = v[i];
        }
    });
}

/// d_weights = C (x[i-1] - Phi x[i])
void lane_modulator::weigh(const cfloat* previous, const std::array<int, max_row_lanes>& cp_lens)
{
    std::fill(d_weights.begin(), d_weights.end(), 0);
    run_on_rows([previous = floats(previous), cp_lens, width = d_grid.carrier_count(),
                 rank = d_rank, real_rows = d_real_rows, shortest = d_grid.min_cp_len(),
                 rows = &d_carriers[row_floats], mixed = d_grid.min_cp_len() != d_grid.max_cp_len(),
                 phi = floats(d_phi.data()), c = d_c.data(),
                 weights = d_weights.data()](auto row_lanes) {
        using row = lane_row<row_lanes>;
        using vec = typename row::vec;
        constexpr int lanes = row::floats / 2;
        const auto is_short = simd::at<lanes>(cp_lens.data()) == shortest;
        const auto is_first = simd::vec<int, lanes>{1} == 1;
        for (int first = 0; first < width; first += tile) {
            const int count = std::min(tile, width - first);
            alignas(64) std::array<float, tile * row::floats> jumps;
            for (int i = 0, k = first; i < count; ++i, ++k) {
                const row x = row::load(rows + k * row::floats);
                const row shifted = row::load(rows + k * row::floats - 1);
                const row before = {is_first ? previous[2 * k] - vec{} : shifted.re,
                                    is_first ? previous[2 * k + 1] - vec{} : shifted.im};
                const row jump = before.plus(x, phi + 4 * k);
                jump.store(&jumps[i * row::floats]);
                if (mixed) {
                    const row other = before.plus(x, phi + 4 * k + 2);
                    row{is_short ? jump.re : other.re, is_short ? jump.im : other.im}.store(
                        &jumps[i * row::floats]);
                }
            }
            for (int r = 0; r < real_rows; r += group) {
                std::array<row, group> sums{};
                const float* factors = c + static_cast<size_t>(r) * width + first * group;
                for (int i = 0; i < count; ++i, factors += group) {
                    const row jump = row::load(&jumps[i * row::floats]);
#pragma GCC unroll 5
                    for (int n = 0; n < group; ++n)
                        sums[n] = {sums[n].re + jump.re * factors[n],
                                   sums[n].im + jump.im * factors[n]};
                }
#pragma GCC unroll 5
                for (int n = 0; n < group; ++n) {
                    float* weight = weights + (r + n) * row::floats;
                    (row::load(weight) + sums[n]).store(weight);
                }
            }
        }
        for (int r = rank; r < real_rows; ++r) {
            float* weight = weights + (r - rank) * row::floats;
            row::load(weight).plus_j(row::load(weights + r * row::floats)).store(weight);
        }
    });
}

/// d_rows = Q d_weights
void lane_modulator::expand()
{
    run_on_rows([length = d_length, rank = d_rank, q = d_q.data(), weights = d_weights.data(),
                 rows = d_rows.data()](auto row_lanes) {
        using row = lane_row<row_lanes>;
        for (int m = 0; m < length; m += 4) {
            std::array<row, 4> sums{};
            for (int r = 0; r < rank; ++r) {
                const row weight = row::load(weights + r * row::floats);
#pragma GCC unroll 4
                for (int n = 0; n < 4; ++n)
                    sums[n] = sums[n].plus(weight, floats(q + (m + n) * rank + r));
            }
#pragma GCC unroll 4
            for (int n = 0; n < 4; ++n)
                sums[n].store(rows + (m + n) * row::floats);
        }
    });
}

template <bool Add>
void lane_modulator::unload(int length, const places& targets)
{
    run_on_rows([length, targets, rows = d_rows.data()](auto row_lanes) {
        constexpr int lanes = row_lanes;
        int n = 0;
        for (; n + lanes / 2 <= length; n += lanes / 2) {
            simd::vec<float, lanes> v[lanes]; // NOLINT(*-avoid-c-arrays)
#pragma GCC unroll 8
            for (int i = 0; i < lanes; ++i)
                v[i] = simd::at<lanes>(rows + (2 * n + i) * lanes);
            transpose(v);
#pragma GCC unroll 8
            for (int lane = 0; lane < lanes; ++lane) {
                float* out = floats(targets[lane] + n);
                simd::at<lanes>(out) = Add ? simd::at<lanes>(out) + v[lane] : v[lane];
            }
        }
        for (; Add && n < length; ++n)
            for (int lane = 0; lane < lanes; ++lane)
                targets[lane][n] +=
                    cfloat(rows[2 * n * lanes + lane], rows[(2 * n + 1) * lanes + lane]);
    });
}

void lane_modulator::process(const cfloat* previous, size_t place, const cfloat* carriers,
                             int count, cfloat* samples)
{
    const std::vector<int>& pattern = d_grid.cp_pattern();
    std::array<int, max_row_lanes> cp_lens{};
    places starts;
    places bodies;
    starts.fill(d_spare.data());
    bodies.fill(d_spare.data());
    for (int lane = 0; lane < count; ++lane, place = place + 1 == pattern.size() ? 0 : place + 1) {
        cp_lens[lane] = pattern[place];
        starts[lane] = samples;
        bodies[lane] = samples + cp_lens[lane];
        samples = bodies[lane] + d_grid.fft_len();
    }
    load_carriers(carriers, count);
    d_ifft.execute(&d_carriers[row_floats], d_rows.data());
    unload<false>(d_grid.fft_len(), bodies);
    for (int lane = 0; lane < count; ++lane)
        std::copy_n(starts[lane] + d_grid.fft_len(), cp_lens[lane], starts[lane]);
    if (d_rank > 0) {
        weigh(previous, cp_lens);
        expand();
        for (int lane = 0; lane < count; ++lane)
            starts[lane] -= d_before;
        unload<true>(d_length, starts);
    }
}

} // namespace gr::ncontinuous::dsp
