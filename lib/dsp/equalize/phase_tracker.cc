// SPDX-License-Identifier: GPL-3.0-or-later
#include "phase_tracker.h"

#include "dsp/core/resource_map.h"

#include <algorithm>
#include <numeric>

namespace gr::ncontinuous::dsp {
namespace {

// Standard deviations of what is expected. The walks are for one symbol.
/// In turns: a free-running oscillator whose line is 1.6e-4 spacings wide. Noisier ones are
/// learned.
constexpr double phase_walk = 0.005;
/// In spacings: a drift of 0.01 in a thousand symbols, as when an amplifier pulls its oscillator.
constexpr double cfo_walk = 3e-4;
/// In turns between the band's centre and its edge: fading, which moves the mean delay.
constexpr double edge_phase_walk = 0.0015;
/// Two cheap crystals, and their drift.
constexpr double clock_spread = 70e-6;
constexpr double clock_walk = 0.1e-6;

double squared(double x)
{
    return x * x;
}

double half_width(const std::vector<int>& carriers)
{
    const auto [lowest, highest] = std::minmax_element(carriers.begin(), carriers.end());
    return (*highest - *lowest + 1) / 2.0;
}

} // namespace

phase_tracker::phase_tracker(int fft_len, const std::vector<int>& carriers)
    : d_fft_len(fft_len), d_per_fft_len(1.0 / fft_len),
      d_centre(std::accumulate(carriers.begin(), carriers.end(), 0.0) /
               static_cast<double>(carriers.size())),
      d_phase(squared(phase_walk), squared(cfo_walk)),
      d_delay(squared(edge_phase_walk * fft_len / half_width(carriers)),
              squared(clock_walk * fft_len))
{
    for (const int k : carriers) {
        d_offsets.push_back(static_cast<float>(k - d_centre));
        d_mean_square += squared(k) / static_cast<double>(carriers.size());
    }
    d_offsets.resize(padded(carriers.size()));
}

void phase_tracker::restart(double cfo, double cfo_variance)
{
    d_phase.restart(cfo, cfo_variance);
    d_delay.restart(0, squared(clock_spread * d_fft_len));
}

void phase_tracker::reverse()
{
    for (drift_filter* filter : {&d_phase, &d_delay}) {
        drift_filter later = *filter, earlier = *filter;
        later.advance(1);
        earlier.advance(-1);
        filter->restart(-filter->rate, (later.value_variance() + earlier.value_variance()) / 2 -
                                           filter->value_variance());
    }
}

void phase_tracker::advance(int distance, int shifted)
{
    const double time = distance * d_per_fft_len;
    d_phase.advance(time);
    d_delay.advance(time);
    d_delay.value -= shifted;
    d_phase.value += d_centre * shifted * d_per_fft_len;
    d_phase.value -= std::floor(d_phase.value);
}

double phase_tracker::clock_interference() const
{
    return squared(pi * clock_offset()) * d_mean_square * (1 / 3.0);
}

void phase_tracker::measure(const misfit& seen, double noise)
{
    constexpr double turns = 1 / (2 * pi); // in a radian
    double phase_error = seen.phase * turns;
    if (seen.slope_variance > 0) {
        const double samples = d_fft_len * turns; // in a unit of slope
        const double step =
            d_delay.correct(-seen.slope * samples, noise * seen.slope_variance * squared(samples));
        phase_error += step * seen.centroid * d_per_fft_len;
    }
    const double phase_variance = noise * seen.variance * squared(turns);
    d_phase.adapt(phase_error, phase_variance);
    d_phase.correct(phase_error, phase_variance);
}

} // namespace gr::ncontinuous::dsp
