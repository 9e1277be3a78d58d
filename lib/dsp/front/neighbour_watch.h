// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "band_plan.h"
#include "dsp/core/types.h"

namespace gr::ncontinuous::dsp {

/// Decides from the spectrum whether the channel filter is needed.
///
/// A neighbour is power in a gap, with a valley between it and the carriers. A signal of our own
/// shape that has left its channel empty is ours, with a large CFO, and must not be filtered.
///
/// Where the band has room, such a signal may lie wholly outside our channel, and then nothing
/// tells it from a neighbour on the same grid. It passes for ours only until our channel has been
/// in use, and only if it is less than 40 dB above the noise.
class neighbour_watch
{
public:
    explicit neighbour_watch(const band_plan& plan);

    /// Takes a periodogram's subbands, and the same without their lines.
    void update(const buffer<float>& subbands, const buffer<float>& background);

    bool filtering() const { return d_filter_looks > 0; }
    /// True while a signal outside our channel passes for ours. Any look may overturn that.
    bool on_trial() const { return d_trial_looks > 0; }
    /// True if another look may confirm a weak neighbour.
    bool unsure() const { return d_unsure; }
    /// In spacings: a signal that is further off is not ours.
    double max_cfo() const;

    /// The CFO, in whole spacings, that puts the most power under the carriers.
    int likeliest_shift(const buffer<float>& background);
    double sum(const buffer<float>& subbands, int first, int count) const;

private:
    /// One half of a gap.
    struct side {
        int guard; // its first subband
        int stop;  // likewise; both run upwards
        int stop_len;
        double depth = 0; // of the valley: the logarithm, averaged over the looks
    };
    enum class shape { unknown, in_place, moved, far };

    bool sees_neighbour(const buffer<float>& subbands, const buffer<float>& background);
    shape match_shape(const buffer<float>& background);
    void divide(const buffer<float>& subbands, int shift);

    band_plan d_plan;
    int d_guard_len;
    int d_min_shift;
    int d_max_shift;
    double d_far_shift;
    std::vector<side> d_sides;
    std::vector<bool> d_own; // for each subband
    std::vector<double> d_log_sums;
    std::vector<float> d_inside;
    std::vector<float> d_outside;

    int d_filter_looks = 0; // that are left
    int d_trial_looks = 0;
    bool d_in_use = false; // our channel, ever
    bool d_moved = false;  // our signal, when it was last seen
    bool d_seemed_away = false;
    bool d_doubted = false;
    bool d_unsure = false;
};

} // namespace gr::ncontinuous::dsp
