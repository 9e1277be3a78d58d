// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel_estimator.h"
#include "combiner.h"
#include "demodulator.h"

namespace gr::ncontinuous::dsp {

/// Samples in, equalized data out, a symbol at a time:
///
///     demodulator → resource grid → a channel_estimator for each antenna → combiner
///
/// It finds and keeps a signal by its references, and steers the demodulator after it.
class equalizer
{
public:
    equalizer(const numerology& grid, resource_map map, int antennas = 1);
    equalizer(const equalizer&) = delete; // the estimators refer to its map

    const resource_map& map() const { return d_map; }

    /// The next sample is the first of a burst.
    void start_burst(double cfo);
    /// The next sample begins a CP pattern of an endless signal. Returns true if that is a new
    /// signal, whose reference must first be found.
    bool mark_pattern(double cfo);
    /// Ignores samples until one of the two above.
    void stop() { d_stage = stage::idle; }

    /// Reads from `next` on, to `end` or to the end of a data symbol. True if it has one.
    bool push(const streams& samples, int& next, int end);
    /// Gives that symbol: see combiner::read.
    const equalized& read(int bits = 0);

private:
    enum class stage { idle, searching, tracking };

    struct antenna {
        channel_estimator estimator;
        bool heard = false; // a reference, so that the estimator has started
    };

    bool take_reference(int64_t symbol);
    void steer(bool after_reference);

    numerology d_grid;
    resource_map d_map;
    demodulator d_demodulator;
    std::vector<antenna> d_antennas;
    combiner d_combiner;
    buffer<cfloat> d_channel;
    buffer<float> d_weights;
    equalized d_data;

    stage d_stage = stage::idle;
    bool d_endless = false;
    bool d_trained = false; // the grid begins with two training symbols
    int d_best = 0;         // the antenna that steers
    int d_missed = 0;
    double d_resting_delay = 0;
};

} // namespace gr::ncontinuous::dsp
