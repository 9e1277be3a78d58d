// SPDX-License-Identifier: GPL-3.0-or-later
#include "demodulator.h"

#include "dsp/core/fft_window.h"
#include "dsp/core/phase_ramp.h"

#include <volk/volk.h>

#include <algorithm>

namespace gr::ncontinuous::dsp {

demodulator::demodulator(const numerology& grid, const std::vector<int>& carriers, int antennas,
                         int span)
    : received(antennas, padded(carriers.size()), span), d_grid(grid),
      d_carriers(grid.fft_len(), carriers), d_finder(grid), d_fft(grid.fft_len(), fft::forward),
      d_derivative(grid.fft_len(), fft::inverse),
      d_times(counting(grid.fft_len(), static_cast<float>(1 - grid.fft_len()) / 2)),
      d_ramp(grid.fft_len()), d_partial(antennas, d_ramp), d_opening(antennas)
{
}

void demodulator::restart(int skipped, double cfo)
{
    d_place = skipped % d_grid.cp_pattern().size();
    d_position = window_backoff(d_grid) - static_cast<int64_t>(d_grid.symbol_start(skipped)) -
                 d_grid.cp_len(skipped);
    d_first_shift = d_pending_shift = 0;
    d_clock_offset = 0;
    d_placed = true;
    received.restart(skipped);
    set_cfo(cfo);
}

void demodulator::restart_on_training(double cfo)
{
    d_cfo = cfo;
    d_placed = false;
    received.restart(0);
    for (auto& opening : d_opening)
        opening.clear();
}

void demodulator::set_cfo(double cfo)
{
    d_cfo = cfo;
    phase_ramp(d_times.data(), d_grid.fft_len(), 0, -cfo / d_grid.fft_len(), d_ramp.data());
}

void demodulator::shift(int samples)
{
    if (d_position > 0)
        return;
    samples = static_cast<int>(std::max<int64_t>(samples, d_position));
    d_position -= samples;
    d_pending_shift += samples;
}

int demodulator::past_pattern_start() const
{
    const auto past = static_cast<double>(d_grid.symbol_start(d_place)) + d_grid.cp_len(d_place) -
                      window_backoff(d_grid) + static_cast<double>(d_position);
    const auto period = static_cast<double>(d_grid.symbol_start(d_grid.cp_pattern().size()));
    return static_cast<int>(std::remainder(past, period));
}

void demodulator::push(const streams& samples, int& next, int end)
{
    if (!d_placed) {
        const int missing = d_finder.samples() - static_cast<int>(d_opening[0].size());
        const int taken = std::min(end - next, missing);
        for (size_t antenna = 0; antenna < samples.size(); ++antenna)
            d_opening[antenna].insert(d_opening[antenna].end(), samples[antenna] + next,
                                      samples[antenna] + next + taken);
        next += taken;
        if (taken == missing)
            place_window();
        return;
    }

    const int fft_len = d_grid.fft_len();
    const int taken = static_cast<int>(std::min<int64_t>(end - next, fft_len - d_position));
    const int useful = taken - static_cast<int>(std::clamp<int64_t>(-d_position, 0, taken));
    next += taken;
    d_position += taken;
    for (size_t antenna = 0; useful > 0 && useful < fft_len && antenna < samples.size(); ++antenna)
        std::copy_n(samples[antenna] + next - useful, useful,
                    &d_partial[antenna][d_position - useful]);
    if (d_position < fft_len)
        return;

    const std::vector<int>& pattern = d_grid.cp_pattern();
    received.add({fft_len + pattern[d_place] + d_pending_shift, d_pending_shift, d_cfo});
    for (int antenna = 0; antenna < received.antennas(); ++antenna) {
        const cfloat* window =
            useful < fft_len ? d_partial[antenna].data() : samples[antenna] + next - fft_len;
        volk_32fc_x2_multiply_32fc(d_fft.in(), window, d_ramp.data(), fft_len);
        d_fft.execute();
        if (d_clock_offset != 0)
            resample();
        d_carriers.from_bins(d_fft.out(), 1, received.at(antenna, received.last()));
    }
    d_pending_shift = 0;
    d_place = d_place + 1 == pattern.size() ? 0 : d_place + 1;
    d_position = -pattern[d_place];
}

void demodulator::place_window()
{
    window_finder::place best{0, d_cfo, 0};
    streams openings;
    for (const auto& opening : d_opening) {
        const window_finder::place found = d_finder.find(opening.data(), d_cfo);
        best = found.clarity > best.clarity ? found : best;
        openings.push_back(opening.data());
    }
    restart(0, best.cfo);
    shift(d_first_shift = best.shift);
    for (int next = 0; next < d_finder.samples();)
        push(openings, next, d_finder.samples());
}

void demodulator::resample()
{
    // To first order, each sample moves along the signal's derivative by the time it is late.
    const int fft_len = d_grid.fft_len();
    const auto scale = static_cast<float>(2 * pi * d_clock_offset / fft_len / fft_len);
    for (int bin = 0; bin < fft_len; ++bin) {
        const float gain = scale * static_cast<float>(2 * bin < fft_len ? bin : bin - fft_len);
        d_derivative.in()[bin] = {-gain * d_fft.out()[bin].imag(), gain * d_fft.out()[bin].real()};
    }
    d_derivative.execute();
    for (int i = 0; i < fft_len; ++i)
        d_fft.in()[i] += d_times[i] * d_derivative.out()[i];
    d_fft.execute();
}

} // namespace gr::ncontinuous::dsp
