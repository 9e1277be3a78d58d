// SPDX-License-Identifier: GPL-3.0-or-later
#include "symbol_kernels.h"

#include "dsp/core/require.h"

#include <algorithm>

namespace gr::ncontinuous::dsp {

buffer<cfloat> cp_turns(const numerology& grid)
{
    buffer<cfloat> turns;
    for (const int cp : grid.cp_pattern())
        for (const int k : grid.carriers())
            turns.push_back(phasor(-2 * pi * k * cp / grid.fft_len()));
    return turns;
}

symbol_kernel::symbol_kernel(const numerology& grid, const smoother& smoother, float scale,
                             fft::direction direction)
    : d_grid(grid), d_scale(scale), d_map(grid.fft_len(), grid.carriers()),
      d_fft(grid.fft_len(), direction), d_previous(grid.carrier_count()), d_turns(cp_turns(grid)),
      d_jump(d_previous)
{
    require(std::isfinite(scale), "scale must be finite, not ", scale);
    set_smoother(smoother);
}

void symbol_kernel::set_smoother(const smoother& smoother)
{
    smoother.require_grid(d_grid);
    d_length = smoother.length();
    d_product = low_rank(smoother.q(), smoother.c(), d_grid.carrier_count(), d_scale);
}

uint64_t symbol_kernel::span(uint64_t symbols) const
{
    return d_grid.symbol_start(d_place + symbols) - d_grid.symbol_start(d_place);
}

uint64_t symbol_kernel::symbols_in(uint64_t samples) const
{
    const uint64_t period = d_grid.cp_pattern().size();
    uint64_t symbols = samples / span(period) * period;
    while (span(symbols + 1) <= samples)
        ++symbols;
    return symbols;
}

void symbol_kernel::smooth(const cfloat* carriers, cfloat* samples)
{
    simd::run([carriers, turns = &d_turns[d_place * d_jump.size()], previous = d_previous.data(),
               jump = d_jump.data(), count = d_jump.size()](auto) {
#pragma omp simd
        for (size_t k = 0; k < count; ++k)
            jump[k] = previous[k] - turns[k] * carriers[k];
    });
    std::transform(samples, samples + d_length, d_product.apply(d_jump.data()), samples,
                   std::plus());
    advance(1, carriers);
}

void symbol_kernel::advance(size_t symbols, const cfloat* carriers)
{
    std::copy_n(carriers, d_previous.size(), d_previous.begin());
    d_place = (d_place + symbols) % d_grid.cp_pattern().size();
}

void symbol_kernel::tail(cfloat* samples)
{
    std::copy_n(d_product.apply(d_previous.data()), d_length, samples);
    reset();
}

void symbol_kernel::reset()
{
    std::fill(d_previous.begin(), d_previous.end(), 0);
    d_place = 0;
}

symbol_modulator::symbol_modulator(const numerology& grid, const smoother& smoother, float scale)
    : symbol_kernel(grid, smoother, scale, fft::inverse)
{
    if (lane_modulator::suits(grid))
        d_lanes.emplace(grid, scale).set_smoother(smoother);
}

void symbol_modulator::set_smoother(const smoother& smoother)
{
    symbol_kernel::set_smoother(smoother);
    if (d_lanes)
        d_lanes->set_smoother(smoother);
}

size_t symbol_modulator::process(const cfloat* carriers, size_t symbols, cfloat* samples)
{
    const size_t width = d_previous.size();
    cfloat* out = samples;
    while (symbols > 0) {
        const size_t count = std::min<size_t>(d_lanes ? lane_modulator::batch_len() : 1, symbols);
        const size_t length = span(count);
        if (d_lanes) {
            d_lanes->process(d_previous.data(), d_place, carriers, static_cast<int>(count), out);
            advance(count, carriers + (count - 1) * width);
        } else {
            d_map.to_bins(carriers, d_scale, d_fft.in());
            d_fft.execute_to(out + d_grid.cp_len(d_place));
            std::copy(out + d_grid.fft_len(), out + length, out);
            smooth(carriers, out);
        }
        symbols -= count;
        carriers += count * width;
        out += length;
    }
    return out - samples;
}

symbol_adder::symbol_adder(const numerology& grid, const smoother& smoother)
    : symbol_kernel(grid, smoother, 1, fft::forward), d_carriers(grid.carrier_count())
{
}

size_t symbol_adder::process(const cfloat* plain, size_t symbols, cfloat* samples)
{
    size_t done = 0;
    for (; symbols > 0; --symbols) {
        const size_t length = span(1);
        std::copy_n(plain + done, length, samples + done);
        d_fft.execute_from(plain + done + d_grid.cp_len(d_place));
        d_map.from_bins(d_fft.out(), 1.0F / static_cast<float>(d_grid.fft_len()),
                        d_carriers.data());
        smooth(d_carriers.data(), samples + done);
        done += length;
    }
    return done;
}

} // namespace gr::ncontinuous::dsp
