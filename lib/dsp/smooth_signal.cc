// SPDX-License-Identifier: GPL-3.0-or-later
#include "smooth_signal.h"

#include "require.h"

#include <algorithm>

namespace gr::ncontinuous::dsp {

smooth_signal::smooth_signal(const numerology& grid, const smoother& smoother, float scale)
    : d_grid(grid), d_scale(scale), d_previous(round_up(grid.carrier_count(), simd::max_lanes)),
      d_current(d_previous.size()), d_jump(d_previous.size())
{
    require(std::isfinite(scale), "scale must be finite, not ", scale);
    for (const int cp : grid.cp_pattern()) {
        auto& phi = d_phi.emplace_back();
        for (const int k : grid.carriers())
            phi.push_back(phasor(-2 * pi * k * cp / grid.fft_len()));
        phi.resize(d_jump.size());
    }
    set_smoother(smoother);
}

void smooth_signal::set_smoother(const smoother& smoother)
{
    smoother.require_grid(d_grid);
    d_length = smoother.length();
    d_q = real_matrix::from_complex(smoother.q().data(), d_length, smoother.rank(), d_scale);
    d_c =
        real_matrix::from_complex(smoother.c().data(), smoother.rank(), d_grid.carrier_count(), 1);
    d_weights.resize(d_c.padded_rows());
    d_signal.resize(d_q.padded_rows());
}

void smooth_signal::expand(const cfloat* jump)
{
    d_c.multiply(floats(jump), d_weights.data());
    d_q.multiply(d_weights.data(), d_signal.data());
}

void smooth_signal::add(const cfloat* carriers, cfloat* samples)
{
    std::copy_n(carriers, d_grid.carrier_count(), d_current.data());
    simd::run([x = floats(d_current.data()), phi = floats(d_phi[d_place].data()),
               previous = floats(d_previous.data()), jump = floats(d_jump.data()),
               count = 2 * static_cast<int>(d_jump.size())](auto) {
#pragma omp simd
        for (int i = 0; i < count; i += 2) {
            jump[i] = previous[i] - (phi[i] * x[i] - phi[i + 1] * x[i + 1]);
            jump[i + 1] = previous[i + 1] - (phi[i] * x[i + 1] + phi[i + 1] * x[i]);
        }
    });
    d_previous.swap(d_current);
    expand(d_jump.data());
    simd::run([w = d_signal.data(), y = floats(samples), count = 2 * d_length](auto) {
#pragma omp simd
        for (int i = 0; i < count; ++i)
            y[i] += w[i];
    });
    if (++d_place == d_phi.size())
        d_place = 0;
}

void smooth_signal::tail(cfloat* samples)
{
    expand(d_previous.data());
    std::copy_n(d_signal.data(), 2 * d_length, floats(samples));
    reset();
}

void smooth_signal::reset()
{
    std::fill(d_previous.begin(), d_previous.end(), cfloat());
    d_place = 0;
}

} // namespace gr::ncontinuous::dsp
