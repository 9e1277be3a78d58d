// SPDX-License-Identifier: GPL-3.0-or-later
#include "symbol_waveform.h"

#include "symbol_kernels.h"

#include <algorithm>

namespace gr::ncontinuous::dsp {
namespace {

constexpr int points_per_width = 4;
constexpr int reach = 6; // samples on each side of an interpolated point: good to about 2%

int oversampling(const numerology& grid)
{
    const auto [low, high] = std::minmax_element(grid.carriers().begin(), grid.carriers().end());
    return round_up(points_per_width * (*high - *low + 1), grid.fft_len()) / grid.fft_len();
}

std::vector<cfloat> rows_of(const smoother& smoother)
{
    std::vector<cfloat> rows = smoother.c();
    for (int back = 1; back <= smoother.before() + reach; ++back)
        for (const int k : smoother.grid().carriers())
            rows.push_back(phasor(-2 * pi * k * back / smoother.grid().fft_len()));
    return rows;
}

/// The smooth signal has a step at the boundary. Led in by the tones of the jump it has none, and a
/// windowed sinc about the carriers' centre can interpolate it.
std::vector<cfloat> shapes_of(const smoother& smoother, int oversampling, int points)
{
    const numerology& grid = smoother.grid();
    const auto [low, high] = std::minmax_element(grid.carriers().begin(), grid.carriers().end());
    const double centre = pi * (*low + *high) / grid.fft_len();
    const size_t rank = smoother.rank(), width = rank + smoother.before() + reach;
    std::vector<cfloat> shapes(points * width);
    for (int point = 0; point < points; ++point) {
        cfloat* shape = &shapes[point * width];
        const int nearest = point / oversampling;
        for (int m = nearest - reach + 1; m <= nearest + reach && m < smoother.length(); ++m) {
            const double t = static_cast<double>(point) / oversampling - m;
            const double sinc = t == 0 ? 1 : std::sin(pi * t) / (pi * t);
            const double window = 0.54 + 0.46 * std::cos(pi * t / reach);
            const cfloat weight = static_cast<float>(sinc * window) * phasor(centre * t);
            if (m < smoother.before())
                shape[rank + smoother.before() - m - 1] = weight;
            for (size_t r = 0; m >= 0 && r < rank; ++r)
                shape[r] += weight * smoother.q()[m * rank + r];
        }
    }
    return shapes;
}

} // namespace

symbol_waveform::symbol_waveform(const smoother& smoother)
    : d_grid(smoother.grid()), d_oversampling(oversampling(d_grid)),
      d_period(d_oversampling * d_grid.fft_len()),
      d_edge(d_oversampling * (smoother.length() + reach)), d_before(smoother.before()),
      d_rank(smoother.rank() + d_before + reach), d_map(d_period, d_grid.carriers()),
      d_inverse(d_period, fft::inverse), d_forward(d_period, fft::forward),
      d_rows(rows_of(smoother)), d_shapes(shapes_of(smoother, d_oversampling, d_edge)),
      d_smooth(d_shapes, d_rows, d_grid.carrier_count()), d_turns(cp_turns(d_grid)),
      d_jump(d_grid.carrier_count()), d_weights(d_rank), d_leftover(d_edge), d_points(size())
{
}

int symbol_waveform::repeated(int edge_point) const
{
    const int back = d_oversampling * (d_grid.cp_pattern()[d_place] + d_before);
    return (edge_point + 2 * d_period - back) % d_period;
}

const cfloat* symbol_waveform::evaluate(const cfloat* carriers)
{
    d_map.to_bins(carriers, 1, d_inverse.in());
    d_inverse.execute_to(d_points.data());
    simd::run([carriers, turns = &d_turns[d_place * d_jump.size()], jump = d_jump.data(),
               count = d_jump.size()](auto) {
#pragma omp simd
        for (size_t k = 0; k < count; ++k)
            jump[k] = turns[k] * carriers[k];
    });
    const cfloat* own = d_smooth.apply(d_jump.data());
    for (int done = 0; done < d_edge;) {
        const int from = repeated(done);
        const int count = std::min(d_edge - done, d_period - from);
        simd::run([tones = floats(&d_points[from]), old = floats(&d_leftover[done]),
                   own = floats(own + done), edge = floats(&d_points[d_period + done]),
                   count](auto) {
#pragma omp simd
            for (int i = 0; i < 2 * count; ++i)
                edge[i] = tones[i] + old[i] - own[i];
        });
        done += count;
    }
    return d_points.data();
}

void symbol_waveform::project(const std::vector<impulse>& impulses, cfloat* carriers)
{
    const auto bin = [this](int point) -> cfloat& {
        return d_forward.in()[point < d_period ? point : repeated(point - d_period)];
    };
    bool on_edge = false;
    std::fill(d_weights.begin(), d_weights.end(), cfloat());
    for (const auto& [point, value] : impulses) {
        bin(point) += value;
        on_edge |= point >= d_period;
        for (int r = 0; point >= d_period && r < d_rank; ++r)
            d_weights[r] +=
                value * std::conj(d_shapes[static_cast<size_t>(point - d_period) * d_rank + r]);
    }
    d_forward.execute();
    d_map.from_bins(d_forward.out(), 1, carriers);
    for (const impulse& one : impulses)
        bin(one.point) = 0;
    if (!on_edge)
        return;
    simd::run([carriers, turns = &d_turns[d_place * d_jump.size()], rows = d_rows.data(),
               weights = d_weights.data(), rank = d_rank, count = d_jump.size()](auto) {
        for (int r = 0; r < rank; ++r) {
            const cfloat weight = weights[r];
#pragma omp simd
            for (size_t k = 0; k < count; ++k)
                carriers[k] -= weight * std::conj(rows[r * count + k] * turns[k]);
        }
    });
}

void symbol_waveform::advance(const cfloat* carriers)
{
    std::copy_n(d_smooth.apply(carriers), d_edge, d_leftover.begin());
    d_place = (d_place + 1) % d_grid.cp_pattern().size();
}

void symbol_waveform::scale_leftover(float gain)
{
    for (cfloat& point : d_leftover)
        point *= gain;
}

void symbol_waveform::reset()
{
    std::fill(d_leftover.begin(), d_leftover.end(), cfloat());
    d_place = 0;
}

} // namespace gr::ncontinuous::dsp
