// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst_estimator.h"
#include "dsp/core/sample_history.h"
#include "training_metric.h"

#include <deque>
#include <utility>

namespace gr::ncontinuous::dsp {

/// Finds frames in a stream of samples: burst_estimator checks each peak of training_metric.
///
/// The threshold follows the scatter of the halves' correlation, which is greater in data and
/// behind a filter than in white noise. So false peaks cost the same small time everywhere.
///
/// With several antennas the metric is the best of each one's own and of their coherent sum, so
/// that they gain together and a dead one costs nothing.
///
/// Samples pass at once. On finding a burst it goes back, and gives that again from its start.
///
/// Range: 99 frames in 100 at an Es/N0 of 0 dB on `sdr`, and lower with more carriers.
class burst_detector
{
public:
    struct mark {
        int64_t offset; ///< in the output
        int64_t start;  ///< in the input
        double cfo;
    };

    /// @param training its two symbols, one after the other, in the order of the grid's carriers
    burst_detector(const numerology& grid, const std::vector<cfloat>& training, int antennas = 1);

    int push(const antenna_pointers<const cfloat>& samples, int count);
    int pull(const antenna_pointers<cfloat>& out, int room);
    bool ready() const { return d_position < end() || !d_bursts.empty(); }
    static bool holds_back() { return false; }
    static void flush() { }
    /// The bursts that pull() has begun since the last call.
    std::vector<mark> take_marks() { return std::exchange(d_marks, {}); }

    /// Ignores frames that are further off, in spacings. At first that is the carriers' span.
    /// The lowest limit of any antenna holds.
    void limit_cfo(int index, double spacings);
    /// Says that a front end takes this IQ image off the samples that follow. From a change on, a
    /// burst that was measured before it leaves the image to the front end.
    void set_removed_image(int index, cfloat image);

private:
    struct antenna {
        sample_history samples;
        training_metric metric;
        iq_map correction;
        cfloat removed_image;
        int64_t image_changed_at = std::numeric_limits<int64_t>::min();
        double max_cfo = INFINITY;
    };

    int64_t end() const { return d_antennas[0].samples.end(); }
    const float* next_metric(int blocks);
    void give(antenna& one, int count, cfloat* out) const;
    float threshold() const;
    void follow_scatter(int block);
    void follow_peak(float metric);

    int d_fft_len;
    std::vector<antenna> d_antennas;
    int d_block_len;
    std::array<float, training_metric::max_blocks> d_joint_metric{};
    burst_estimator d_estimator;
    int d_hold; // samples that a peak must stay the highest

    // The mean square of the correlation coefficient, where there is no training.
    float d_white_scatter;
    float d_data_scatter;
    float d_scatter;
    int64_t d_next_step = 0;

    int64_t d_scanned = 0;

    float d_peak = 0;
    int64_t d_peak_end = 0;
    int64_t d_deaf_until = 0;

    std::deque<burst> d_bursts; // found, and not yet gone back to
    std::vector<mark> d_marks;
    int64_t d_position = 0; // in the input, of the next sample out
    int64_t d_pulled = 0;
};

} // namespace gr::ncontinuous::dsp
