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

symbol_kernel::symbol_kernel(numerology grid, size_t previous_len)
    : d_grid(std::move(grid)), d_previous(previous_len)
{
}

bool symbol_kernel::set_smoother(const smoother& smoother)
{
    smoother.require_grid(d_grid);
    if (d_started && static_cast<size_t>(smoother.before()) > d_held.size()) {
        d_to_hold = smoother.before();
        return false;
    }
    d_length = smoother.length();
    d_before = d_to_hold = smoother.before();
    adopt(smoother);
    if (!d_started)
        reset();
    return true;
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

size_t symbol_kernel::process(const cfloat* input, size_t symbols, cfloat* samples)
{
    if (symbols == 0)
        return 0;
    cfloat* first = std::copy(d_held.begin(), d_held.end(), samples);
    cfloat* end = first + span(symbols);
    make(input, symbols, first);
    d_held.assign(end - d_to_hold, end);
    end -= d_to_hold;
    if (d_unwanted > 0)
        end = std::copy(samples + d_unwanted, end, samples);
    d_unwanted = 0;
    d_started = true;
    return end - samples;
}

void symbol_kernel::add(const cfloat* signal, cfloat* boundary) const
{
    simd::run([w = floats(signal), y = floats(boundary - d_before), count = 2 * d_length](auto) {
#pragma omp simd
        for (int i = 0; i < count; ++i)
            y[i] += w[i];
    });
}

void symbol_kernel::tail(cfloat* samples)
{
    cfloat* boundary = std::copy(d_held.end() - d_before, d_held.end(), samples);
    std::fill(boundary, samples + d_length, 0);
    add(to_silence(), boundary);
    reset();
}

void symbol_kernel::flush(cfloat* samples)
{
    std::copy_n(d_held.data() + d_unwanted, held(), samples);
    reset();
}

void symbol_kernel::reset()
{
    std::fill(d_previous.begin(), d_previous.end(), 0);
    d_place = 0;
    d_started = false;
    d_held.assign(d_unwanted = d_to_hold = d_before, 0);
}

symbol_modulator::symbol_modulator(const numerology& grid, const smoother& smoother, float scale)
    : symbol_kernel(grid, grid.carrier_count()), d_scale(scale),
      d_map(grid.fft_len(), grid.carriers()), d_fft(grid.fft_len(), fft::inverse),
      d_turns(cp_turns(grid)), d_jump(grid.carrier_count())
{
    require(std::isfinite(scale), "scale must be finite, not ", scale);
    if (lane_modulator::suits(grid))
        d_lanes.emplace(grid, scale);
    set_smoother(smoother);
}

void symbol_modulator::adopt(const smoother& smoother)
{
    d_product = low_rank(smoother.q(), smoother.c(), d_grid.carrier_count(), d_scale);
    if (d_lanes)
        d_lanes->set_smoother(smoother);
}

void symbol_modulator::make(const cfloat* carriers, size_t symbols, cfloat* samples)
{
    const size_t width = d_previous.size();
    const cfloat* previous = d_previous.data();
    while (symbols > 0) {
        const size_t count = std::min<size_t>(d_lanes ? lane_modulator::batch_len() : 1, symbols);
        const size_t length = span(count);
        if (d_lanes) {
            d_lanes->process(previous, d_place, carriers, static_cast<int>(count), samples);
        } else {
            d_map.to_bins(carriers, d_scale, d_fft.in());
            d_fft.execute_to(samples + d_grid.cp_len(d_place));
            std::copy(samples + d_grid.fft_len(), samples + length, samples);
            simd::run([carriers, previous, turns = &d_turns[d_place * width], jump = d_jump.data(),
                       width](auto) {
#pragma omp simd
                for (size_t k = 0; k < width; ++k)
                    jump[k] = previous[k] - turns[k] * carriers[k];
            });
            add(d_product.apply(d_jump.data()), samples);
        }
        advance(count);
        symbols -= count;
        carriers += count * width;
        previous = carriers - width;
        samples += length;
    }
    std::copy_n(previous, width, d_previous.begin());
}

symbol_adder::symbol_adder(const numerology& grid, const smoother& smoother)
    : symbol_kernel(grid, grid.fft_len()), d_silence(grid.fft_len())
{
    set_smoother(smoother);
}

void symbol_adder::make(const cfloat* plain, size_t symbols, cfloat* samples)
{
    const cfloat* previous = d_previous.data();
    for (; symbols > 0; --symbols, advance(1)) {
        const int cp_len = d_grid.cp_pattern()[d_place], length = cp_len + d_grid.fft_len();
        // memcpy is several times slower on some processors, at some distances between buffers.
        simd::run([from = floats(plain), to = floats(samples), count = 2 * length](auto lanes) {
            int i = 0;
            for (; i + lanes <= count; i += lanes)
                simd::at<lanes>(to + i) = simd::at<lanes>(from + i);
            std::copy(from + i, from + count, to + i);
        });
        add(d_edges->signal(previous, plain + cp_len, cp_len), samples);
        previous = plain + cp_len;
        plain += length;
        samples += length;
    }
    std::copy_n(previous, d_previous.size(), d_previous.begin());
}

const cfloat* symbol_adder::to_silence()
{
    return d_edges->signal(d_previous.data(), d_silence.data(), 0);
}

} // namespace gr::ncontinuous::dsp
