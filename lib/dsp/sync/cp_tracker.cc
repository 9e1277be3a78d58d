// SPDX-License-Identifier: GPL-3.0-or-later
#include "cp_tracker.h"

#include <algorithm>

namespace gr::ncontinuous::dsp {
namespace {

constexpr double max_clock_error = 100e-6;
/// The rate's walk at each estimate, over that estimate's variance: the gain settles near 0.15.
constexpr double rate_walk = 2e-4;
// Noise passes each of these two tests of a new signal once in e to this power.
constexpr float phase_threshold = 25;
constexpr float energy_threshold = 16;
constexpr float vote_memory = 0.8F;    // some five windows
constexpr float rival_handicap = 0.9F; // so that two equal paths do not take turns

} // namespace

cp_tracker::cp_tracker(const numerology& grid, const smoother& smoother, int averaging)
    : d_window(grid, averaging), d_estimator(grid, smoother),
      d_period(d_estimator.profile().period), d_votes(grid.cp_pattern().size())
{
}

int cp_tracker::push(const cfloat* samples, int count)
{
    count = d_window.push(samples, count);
    if (d_window.full())
        settle_segment();
    return count;
}

int cp_tracker::pull(cfloat* out, int room)
{
    const auto count = static_cast<int>(std::min<int64_t>(room, d_window.begin() - d_pulled));
    std::copy_n(d_window.samples().at(d_pulled), count, out);
    d_pulled += count;
    return count;
}

void cp_tracker::flush()
{
    d_window.end_input();
    while (holds_back())
        settle_segment();
}

void cp_tracker::settle_segment()
{
    const auto rows =
        static_cast<float>(d_window.end() - d_window.begin()) / static_cast<float>(d_period);
    const bool found = rows > 0 && d_estimator.search(d_window.folds(), lag_window::segments, rows);
    const auto* candidates = found ? &d_estimator.refine() : nullptr;
    if (d_track)
        follow(candidates);
    if (!d_track && found)
        acquire((*candidates)[cp_estimator::likeliest(*candidates)]);
    d_window.advance();
}

/// Marks the tracked signal up to where it ends, or where another timing fits clearly better.
void cp_tracker::follow(const std::vector<candidate>* candidates)
{
    const double tolerance = std::max(2.0, d_estimator.profile().shortest_core / 8.0);
    const double centre = static_cast<double>(d_window.begin() + d_window.end()) / (2 * d_period);
    const candidate* found = candidates != nullptr ? &vote(*candidates, centre) : nullptr;
    const double distance = found != nullptr ? std::abs(timing_error(*found, centre)) : 0;

    d_rival_coherences.clear();
    if (found != nullptr && distance > tolerance) {
        track rival = begin_track(*found, centre);
        rival.pattern = d_track->pattern;
        rival.offset = std::llround(d_track->exact_offset(centre) + timing_error(*found, centre));
        start_timing(rival, centre, static_cast<double>(rival.offset), 0);
        measure(rival, d_rival_coherences);
    }
    measure(*d_track, d_coherences);
    d_rival_coherences.resize(d_coherences.size());

    int length = 0;
    float gain = 0;
    float best_gain = 0;
    for (size_t i = 0; i < d_coherences.size(); ++i) {
        gain += d_coherences[i] -
                std::max(d_track->coherence / 2, rival_handicap * d_rival_coherences[i]);
        if (gain > best_gain) {
            best_gain = gain;
            length = static_cast<int>(i) + 1;
        }
    }

    // A window in which the signal ends or jumps gives a timing that belongs to neither side.
    const auto patterns = static_cast<int>(d_coherences.size());
    if (found != nullptr && distance < 4 * tolerance && 8 * length >= 7 * patterns && length > 0) {
        track& own = *d_track;
        const double time = static_cast<double>(own.pattern) + (patterns - 1) / 2.0;
        own.coherence = mean_coherence(0, patterns);
        const double error = std::clamp(timing_error(*found, time), -tolerance, tolerance);
        const double variance = d_estimator.timing_variance();
        const double step = time - std::exchange(own.timed_at, time);
        if (step > 0)
            own.timing.loosen_rate(rate_walk * variance / std::max(step * step, 1.0));
        own.timing.advance(step);
        own.timing.correct(error, variance);
        // A CFO near half a spacing must not flip between its two names.
        const double turn = std::remainder(found->cfo - own.cfo, 1.0);
        own.cfo += turn / 2;
        if (std::abs(own.cfo) > 0.75)
            own.cfo = std::remainder(own.cfo, 1.0);
    }
    mark_patterns(length);
}

/// Returns the candidate that continues the track. The symbols of a pattern may differ by a single
/// sample, so it takes several windows to overturn which of them is the first.
const cp_tracker::candidate& cp_tracker::vote(const std::vector<candidate>& candidates, double time)
{
    const auto distance = [&](const candidate& one) { return std::abs(timing_error(one, time)); };
    const size_t nearest =
        std::min_element(candidates.begin(), candidates.end(),
                         [&](const auto& a, const auto& b) { return distance(a) < distance(b); }) -
        candidates.begin();
    if (distance(candidates[nearest]) > d_estimator.profile().shortest_core / 2.0)
        return candidates[nearest];

    const float own_fit = candidates[nearest].fit;
    for (size_t i = 1; i < d_votes.size(); ++i) // with a margin, since a pattern may repeat itself
        d_votes[i] = vote_memory * d_votes[i] + candidates[(nearest + i) % d_votes.size()].fit -
                     own_fit - 1e-4F * std::abs(own_fit);
    const size_t winner = std::max_element(d_votes.begin(), d_votes.end()) - d_votes.begin();
    const candidate& chosen = candidates[(nearest + winner) % d_votes.size()];
    if (winner != 0) {
        const float coherence = d_track->coherence;
        d_track = begin_track(chosen, time);
        d_track->coherence = coherence;
        std::rotate(d_votes.begin(), d_votes.begin() + static_cast<int>(winner), d_votes.end());
        const float lead = d_votes[0];
        for (float& votes : d_votes)
            votes -= lead;
    }
    return chosen;
}

/// Starts a track if the signal is real and begins in the oldest segment.
void cp_tracker::acquire(const candidate& found)
{
    track fresh = begin_track(found, 0);
    measure(fresh, d_coherences);
    if (!phases_agree(fresh.cfo))
        return;

    // The run of patterns that gains most over half the coherence that a signal has. A second
    // pass, since noise beside the signal dilutes the first guess at that.
    int first = 0;
    int end = static_cast<int>(d_coherences.size());
    for (int pass = 0; pass < 2; ++pass) {
        const float threshold = mean_coherence(first, end) / 2;
        float gain = 0;
        float best_gain = 0;
        for (int i = 0, from = 0; i < static_cast<int>(d_coherences.size()); ++i) {
            gain += d_coherences[i] - threshold;
            if (gain <= 0) {
                gain = 0;
                from = i + 1;
            } else if (gain > best_gain) {
                best_gain = gain;
                first = from;
                end = i + 1;
            }
        }
    }
    fresh.pattern += first;
    fresh.coherence = mean_coherence(first, end);
    if (fresh.pattern * d_period + fresh.offset >= d_window.segment_end() || !(fresh.coherence > 0))
        return;
    start_timing(fresh, static_cast<double>(fresh.pattern) + (end - first - 1) / 2.0, found.start,
                 d_estimator.timing_variance());
    d_track = fresh;
    std::fill(d_votes.begin(), d_votes.end(), 0.0F);
    mark_patterns(end - first);
}

cp_tracker::track cp_tracker::begin_track(const candidate& found, double time) const
{
    // A signal that starts with the stream may be estimated a little before it.
    const int slack = 1 + d_estimator.profile().shortest_core / 64 + d_estimator.profile().before;
    const int64_t earliest = std::max(d_window.begin(), d_earliest_mark) - slack;
    const int64_t pattern = (earliest - found.start + 2LL * d_period - 1) / d_period - 1;
    track fresh{pattern, found.start, found.cfo};
    start_timing(fresh, time, found.start, 1);
    return fresh;
}

void cp_tracker::start_timing(track& own, double time, double offset, double variance) const
{
    own.timing.restart(0, std::pow(max_clock_error * d_period, 2), variance);
    own.timing.value = offset;
    own.timed_at = time;
}

/// Sums the products of each symbol in the window, and gives each pattern's coherence, -1 to 1.
void cp_tracker::measure(const track& timing, std::vector<float>& coherences)
{
    const cfloat unturn = phasor(-2 * pi * timing.cfo);
    d_symbol_sums.clear();
    coherences.clear();
    for (int64_t pattern = timing.pattern;; ++pattern) {
        const int64_t start =
            pattern * d_period + std::llrint(timing.exact_offset(static_cast<double>(pattern)));
        if (start >= d_window.end())
            return;
        lag_sum total;
        for (const auto core : d_estimator.profile().cores)
            total += d_symbol_sums.emplace_back(
                d_window.sum(start + core.first, core.length, d_estimator.tone()));
        coherences.push_back(
            total.energy > 0 ? std::min((total.correlation * unturn).real() / total.energy, 1.0F)
                             : 0);
    }
}

/// True if the symbols last measured all turn by the CFO. Noise of any bandwidth scatters them.
/// A few loud symbols may agree by chance, so their sum must also be too large for white noise.
bool cp_tracker::phases_agree(double cfo) const
{
    const auto unturn = std::polar(1.0, -2 * pi * cfo);
    double along = 0;
    double across = 0;
    double white = 0;
    for (const lag_sum& sum : d_symbol_sums) {
        const auto turned = cdouble(sum.correlation) * unturn;
        along += turned.real();
        across += turned.imag() * turned.imag();
        white += std::pow(sum.energy, 2.0) / d_estimator.profile().shortest_core;
    }
    return along > 0 &&
           along * along > std::max(2 * phase_threshold * across, energy_threshold * white);
}

/// Of the patterns last measured, weighted by their energy.
float cp_tracker::mean_coherence(int first, int end) const
{
    const size_t symbols = d_votes.size();
    double weighted = 0;
    double energy = 0;
    for (size_t i = first * symbols; i < end * symbols; ++i) {
        weighted += d_coherences[i / symbols] * d_symbol_sums[i].energy;
        energy += d_symbol_sums[i].energy;
    }
    return energy > 0 ? static_cast<float>(weighted / energy) : 0;
}

double cp_tracker::timing_error(const candidate& found, double time) const
{
    return std::remainder(found.start - d_track->exact_offset(time), d_period);
}

/// Marks those of the next `count` patterns that start in the oldest segment. If they run out
/// before it does, the track ends.
void cp_tracker::mark_patterns(int count)
{
    track& own = *d_track;
    for (;; --count, ++own.pattern) {
        const double exact = own.exact_offset(static_cast<double>(own.pattern));
        const double dead_band = 0.6 + std::sqrt(own.timing.value_variance()) / 2;
        if (std::abs(exact - static_cast<double>(own.offset)) > dead_band)
            own.offset = std::llround(exact);
        const int64_t start = std::max(
            own.pattern * d_period + own.offset + d_estimator.profile().before, d_window.begin());
        if (start >= d_window.segment_end())
            return;
        if (count == 0)
            break;
        d_marks.push_back({static_cast<uint64_t>(start), own.cfo});
        d_earliest_mark = start + d_period / 4;
    }
    d_track.reset();
}

} // namespace gr::ncontinuous::dsp
