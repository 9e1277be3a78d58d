// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel_estimator.h"
#include "demodulator.h"
#include "two_sided_estimator.h"

#include <functional>
#include <list>

namespace gr::ncontinuous::dsp {

/// Samples in, equalized data out, a symbol at a time:
///
///     demodulator → resource grid → a channel_estimator for each antenna → combiner
///
/// It finds and keeps a signal by its references, and steers the demodulator after it.
class equalizer
{
public:
    /// @param framed the caller ends each burst with stop(). The grid then keeps all its symbols.
    equalizer(const numerology& grid, resource_map map, int antennas = 1, bool framed = false);

    const resource_map& map() const { return d_view->map; }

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
    /// Its number, where the burst's first is 0.
    int64_t symbol() const { return d_next - 1; }

    // These are for a framed burst. `payload` is the first symbol after the header, or 0.
    /// Has push() go through the burst again from its start.
    void rewind();
    /// Likewise, by a map with other pilots or silent carriers.
    void remap(resource_map map);
    /// The SNR of all antennas together, on the cleaner carriers of the first references.
    double cleanest_snr() const;
    /// Gives the data symbols from `payload` on once more, by the two_sided_estimator, while `take`
    /// returns true.
    void read_again(int64_t payload, int bits, const std::function<bool(const equalized&)>& take);
    /// Of the best antenna.
    std::pair<doppler_spread, delay_spread> spreads(int64_t payload) const;

    combiner sums;

private:
    enum class stage { idle, searching, tracking };

    struct antenna {
        channel_estimator estimator;
        bool heard = false; // a reference, so that the estimator has started
        float likeness = 0; // of the last
    };

    /// A map, with the estimators that refer to it.
    struct view {
        view(resource_map given, int fft_len, int count)
            : map(std::move(given)), antennas(count, {channel_estimator(fft_len, map)})
        {
        }
        view(const view&) = delete;
        resource_map map;
        std::vector<antenna> antennas;
    };

    grid_span span(int64_t first) const;
    bool take_reference(int64_t symbol);
    void steer(bool after_reference);

    numerology d_grid;
    bool d_framed;
    demodulator d_demodulator;
    std::list<view> d_views; // the first map, then others by their last use
    std::list<view>::iterator d_view;
    two_sided_estimator d_two_sided;
    buffer<cfloat> d_channel;
    buffer<float> d_weights;
    equalized d_data;

    stage d_stage = stage::idle;
    int64_t d_next = 0; // the symbol to estimate, which the grid may have already
    bool d_endless = false;
    bool d_trained = false; // the grid begins with two training symbols
    int d_best = 0;         // the antenna that steers
    int d_missed = 0;
    double d_resting_delay = 0;
};

} // namespace gr::ncontinuous::dsp
