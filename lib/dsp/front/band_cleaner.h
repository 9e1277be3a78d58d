// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blanker.h"
#include "channel_filter.h"
#include "dsp/core/sample_history.h"
#include "excisor.h"
#include "image_estimator.h"
#include "neighbour_watch.h"
#include "onset_detector.h"
#include "tone_canceller.h"

#include <utility>

namespace gr::ncontinuous::dsp {

/// The front end: takes the IQ image, neighbours, tones, narrow interferers and clicks off a
/// stream, in that order, and each only if it is there.
///
/// In a quiet band samples pass at once and unchanged. Now and then the kernel looks at the
/// spectrum of the last four FFT lengths, and sets its stages by that. When the stream grows
/// much stronger, it holds the samples back for one such look, so that what is new is dealt with
/// from its first sample. Looks lie at places that only the samples decide.
class band_cleaner
{
public:
    /// What a synchronizer should know of the output, from this offset on.
    struct setting {
        int64_t offset;
        double max_cfo; ///< in spacings
        cfloat image;   ///< that is taken off
    };

    explicit band_cleaner(const numerology& grid);

    int push(const cfloat* samples, int count);
    /// Output sample n is input sample n, cleaned.
    int pull(cfloat* out, int room);
    bool ready() const { return d_pulled < d_blanker.done() || has_work(); }
    bool holds_back() const { return d_pulled < d_samples.end(); }
    /// Lets pull() give all that is held. Nothing may be pushed afterwards.
    void flush();
    /// The changes since the last call, in order.
    std::vector<setting> take_settings() { return std::exchange(d_settings, {}); }

private:
    static constexpr int64_t never = std::numeric_limits<int64_t>::max();

    int history() const { return d_spectrum.size() + d_filter.length() + 3 * d_onsets.block_len(); }
    int64_t writable() const;
    void on_onset(int64_t offset);
    bool has_work() const;
    void work();
    void write(int count);
    void flush_excisor();
    void watch_interferers(float level);
    void look();
    bool adjust();
    bool is_carrier_leak(const spectral_line& line);
    bool absent_before(int64_t offset, const spectral_line& line);
    bool announce();

    band_plan d_plan;
    onset_detector d_onsets;
    periodogram d_spectrum;
    image_estimator d_image;
    line_finder d_lines;
    neighbour_watch d_watch;
    channel_filter d_filter;
    tone_canceller d_tones;
    signal_level d_level;
    excisor d_excisor;
    blanker d_blanker;

    sample_history d_samples;
    buffer<cfloat> d_filtered;
    buffer<cfloat> d_cancelled;
    sample_history d_cleaned;
    int64_t d_written = 0; // to the excisor, or past it
    int64_t d_pulled = 0;
    int d_excisor_looks = 0; // that are left
    bool d_finished = false;

    int64_t d_look_end;
    int64_t d_hold = never;      // no sample from here on leaves before that look
    int64_t d_next_hold = never; // an onset too late for that look to see
    int d_interval = 1;          // between looks, in their own length
    double d_keyed_line = NAN;   // the frequency of one that began with a burst
    setting d_setting;
    std::vector<setting> d_settings;
};

} // namespace gr::ncontinuous::dsp
