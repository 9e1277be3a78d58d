// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/equalize/equalizer.h"
#include "frame_decoder.h"

namespace gr::ncontinuous::dsp {

/// What a frame shows of the path that it came by.
struct link_report {
    double power_db; ///< of the signal, against full scale: the mean of the antennas
    std::vector<float> antenna_snr_db;
    double doppler_hz; ///< the largest shift, for Clarke's spectrum
    double delay_spread_s;
    std::vector<cfloat> channel; ///< [antenna][carrier], in the grid's order; empty unless kept
};

/// A burst's samples in, its payload out.
///
/// Symbols are equalized as they come, which is fast, and enough for a channel that is nearly still
/// and nearly clean. A header or a payload that fails its check is equalized again, at last from
/// both sides. A header of version 3 gives the equalizer a new map.
class frame_receiver
{
public:
    using result = frame_decoder::result;

    frame_receiver(const numerology& grid, int antennas);

    /// The next sample is the first of a burst. Returns the fate of a frame that this cuts short.
    result start(double cfo);
    /// Ignores samples until then.
    void stop() { d_equalizer.stop(); }
    /// Reads from `next` on, to `end` or to the end of the frame. Returns `pending`, `bad_header`,
    /// `bad_payload` or `delivered`.
    result push(const streams& samples, int& next, int end);

    /// Of the frame that push() has just delivered.
    link_report report() const;
    void keep_channels() { d_equalizer.sums.keeps_channels = true; }

    frame_decoder decoder;

private:
    void restart_levels();
    result read_header_again();
    result read_payload_again();

    numerology d_grid;
    equalizer d_equalizer;
    int64_t d_header_end = 0; // its last symbol, or 0 while that is unknown
};

} // namespace gr::ncontinuous::dsp
