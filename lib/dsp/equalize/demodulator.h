// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/carrier_map.h"
#include "dsp/core/fft.h"
#include "resource_grid.h"
#include "window_finder.h"

namespace gr::ncontinuous::dsp {

/// The samples of each antenna.
using streams = std::vector<const cfloat*>;

/// Samples in, a resource grid out: cuts FFT windows, removes the CFO within each, and transforms
/// them. All antennas share the timing and the CFO.
class demodulator
{
public:
    demodulator(const numerology& grid, const std::vector<int>& carriers, int antennas, int span);

    /// The next sample begins a CP pattern. The first `skipped` symbols are passed over.
    void restart(int skipped, double cfo);
    /// The next sample begins two training symbols, which window_finder places the window by.
    void restart_on_training(double cfo);
    /// In spacings. The phase at the middle of the window stays as it is.
    void set_cfo(double cfo);
    /// Resamples each window about its middle, for a signal that falls behind by this share of a
    /// sample with every sample. Anything but zero costs two more transforms.
    void set_clock_offset(double share) { d_clock_offset = static_cast<float>(share); }
    /// Moves the next window later by so many samples, as far as it has not begun.
    void shift(int samples);
    /// Samples from the nearest start of a CP pattern, as now timed, to the next sample.
    int past_pattern_start() const;

    /// Reads from `next` on, to `end` or until `received` has grown.
    void push(const streams& samples, int& next, int end);

    double cfo() const { return d_cfo; }
    /// Samples by which the training moved the window.
    int first_shift() const { return d_first_shift; }

    resource_grid received;

private:
    void place_window();
    void resample();

    numerology d_grid;
    carrier_map d_carriers;
    window_finder d_finder;
    fft d_fft;
    fft d_derivative;
    buffer<float> d_times;
    buffer<cfloat> d_ramp;
    std::vector<buffer<cfloat>> d_partial; // a window that came in pieces
    std::vector<buffer<cfloat>> d_opening; // the training, until its window is placed

    bool d_placed = true;
    double d_cfo = 0;
    float d_clock_offset = 0;
    size_t d_place = 0;     // of the next symbol in the CP pattern
    int64_t d_position = 0; // of the next sample, from the start of the next window
    int d_first_shift = 0;
    int d_pending_shift = 0;
};

} // namespace gr::ncontinuous::dsp
