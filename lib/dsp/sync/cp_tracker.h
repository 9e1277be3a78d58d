// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "cp_estimator.h"
#include "dsp/core/drift_filter.h"
#include "lag_window.h"

#include <optional>
#include <utility>

namespace gr::ncontinuous::dsp {

/// Marks the CP patterns in a stream, and follows them through clock drift and lost samples.
///
/// A whole window gives an estimate before its oldest segment is marked, so the first symbols of a
/// signal are not spent on finding it. A Kalman filter smooths the estimates. The track ends where
/// the coherence of the patterns falls to half, or another timing fits them better.
///
/// Range: clocks 100 ppm apart. Only the strongest signal in a window is seen.
class cp_tracker
{
public:
    struct mark {
        uint64_t offset; ///< of the pattern's first CP sample
        double cfo;      ///< in carrier spacings
    };

    cp_tracker(const numerology& grid, const smoother& smoother, int averaging);

    int push(const cfloat* samples, int count);
    /// Gives the samples that are settled: they have all their marks.
    int pull(cfloat* out, int room);
    int64_t pulled() const { return d_pulled; }
    bool ready() const { return d_pulled < d_window.begin(); }
    bool holds_back() const { return d_window.begin() < d_window.samples().end(); }
    /// Settles all that was pushed. Nothing may be pushed afterwards.
    void flush();
    /// The marks since the last call, in order.
    std::vector<mark> take_marks() { return std::exchange(d_marks, {}); }

private:
    using candidate = cp_estimator::candidate;

    struct track {
        int64_t pattern; ///< the next to mark, which starts at pattern * period + offset
        int64_t offset;  ///< exact_offset(), held steady on a whole sample
        double cfo;
        float coherence = 0;
        drift_filter timing{0, 0}; ///< of the offset, in samples
        double timed_at = 0;       ///< in patterns, as every time here

        double exact_offset(double time) const
        {
            return timing.value + timing.rate * (time - timed_at);
        }
    };

    void settle_segment();
    void follow(const std::vector<candidate>* candidates);
    const candidate& vote(const std::vector<candidate>& candidates, double time);
    void acquire(const candidate& found);
    track begin_track(const candidate& found, double time) const;
    void start_timing(track& own, double time, double offset, double variance) const;
    void measure(const track& timing, std::vector<float>& coherences);
    bool phases_agree(double cfo) const;
    float mean_coherence(int first, int end) const;
    double timing_error(const candidate& found, double time) const;
    void mark_patterns(int count);

    lag_window d_window;
    cp_estimator d_estimator;
    int d_period;
    int64_t d_pulled = 0;

    std::optional<track> d_track;
    int64_t d_earliest_mark = 0;
    std::vector<float> d_votes; // for each of the track's symbols as the first of the pattern
    std::vector<lag_sum> d_symbol_sums;
    std::vector<float> d_coherences;
    std::vector<float> d_rival_coherences;
    std::vector<mark> d_marks;
};

} // namespace gr::ncontinuous::dsp
