// SPDX-License-Identifier: GPL-3.0-or-later
#include "band_cleaner.h"

#include "dsp/core/iq_map.h"

#include <algorithm>

namespace gr::ncontinuous::dsp {
namespace {

// Looks follow each other after a change, and then grow rarer, up to so many lengths apart.
constexpr int quiet_interval = 16;
constexpr int tone_interval = 4; // a tone that was dropped may come back
constexpr int batch_len = 4096;
/// Looks for which the excisor outlasts an interferer, which may only be pausing.
constexpr int excisor_looks = 256;
constexpr float line_to_excise = 100; // its height: noise never makes one
constexpr float faint_look = 0.01F;   // of the recent power: only a burst's edge, or harmless
constexpr float max_leak = 0.5F;      // of the signal's power

} // namespace

band_cleaner::band_cleaner(const numerology& grid)
    : d_plan(grid), d_onsets(grid.fft_len()), d_spectrum(grid.fft_len()), d_image(d_plan),
      d_lines(d_plan), d_watch(d_plan), d_filter(d_plan, grid.min_cp_len()),
      d_tones(grid.fft_len(), grid.carrier_count()), d_level(d_plan), d_excisor(d_plan),
      d_blanker(grid.fft_len()), d_samples(history(), std::max(3 * history(), 2 * batch_len),
                                           d_filter.lookahead() + channel_filter::step),
      d_filtered(batch_len), d_cancelled(batch_len),
      d_cleaned(2 * d_blanker.block_len(), 2 * (batch_len + 2 * d_excisor.hop()),
                channel_filter::step),
      d_look_end(d_spectrum.size()), d_setting{0, d_plan.whole().count() - 1.0, {}}
{
    announce();
}

int64_t band_cleaner::writable() const
{
    if (d_finished)
        return d_samples.end();
    return std::min(d_hold, d_samples.end() - (d_watch.filtering() ? d_filter.lookahead() : 0));
}

int band_cleaner::pull(cfloat* out, int room)
{
    const int64_t first = d_pulled;
    while (d_pulled < first + room && ready()) {
        const int64_t count = std::min(d_blanker.done(), first + room) - d_pulled;
        std::copy_n(d_cleaned.at(d_pulled), count, out + (d_pulled - first));
        d_pulled += count;
        if (count == 0)
            work();
    }
    return static_cast<int>(d_pulled - first);
}

bool band_cleaner::has_work() const
{
    return d_written < writable() || d_samples.end() == d_look_end ||
           (d_finished && d_blanker.done() < d_written);
}

void band_cleaner::work()
{
    if (d_written < writable())
        write(static_cast<int>(std::min<int64_t>(writable() - d_written, batch_len)));
    else if (d_samples.end() == d_look_end)
        look();
    else
        flush_excisor();
    d_blanker.process(d_cleaned, d_finished && d_cleaned.end() == d_samples.end());
}

void band_cleaner::flush_excisor()
{
    d_cleaned.extend(d_excisor.flush(d_cleaned.reserve(2 * d_excisor.hop())));
}

void band_cleaner::flush()
{
    std::fill_n(d_samples.at(d_samples.end()), d_filter.lookahead(), 0);
    d_finished = true;
}

int band_cleaner::push(const cfloat* samples, int count)
{
    const int64_t begin = d_samples.end();
    const int64_t end = begin + d_samples.make_room(std::min(count, batch_len));
    for (int64_t next = begin; next < std::min(end, d_look_end); next = d_samples.end()) {
        const auto length = static_cast<int>(std::min<int64_t>(
            std::min(end, d_look_end) - next, d_onsets.block_len() - d_onsets.filled()));
        d_samples.append(samples + (next - begin), length);
        if (const int onset = d_onsets.scan(d_samples.at(next), length); onset >= 0)
            on_onset(next + onset);
    }
    return static_cast<int>(d_samples.end() - begin);
}

void band_cleaner::on_onset(int64_t offset)
{
    if (d_hold == never) {
        d_hold = offset;
        d_look_end = std::max(offset + d_spectrum.size(), d_samples.end());
    } else if (offset > d_look_end - d_spectrum.size() / 2) {
        d_next_hold = std::min(d_next_hold, offset);
    }
}

void band_cleaner::write(int count)
{
    cfloat* out = d_cleaned.reserve(count + d_excisor.hop());
    cfloat* filtered = d_excisor_looks > 0 ? d_filtered.data() : out;
    if (d_watch.filtering())
        d_filter.apply(d_samples.at(d_written), count, d_setting.image, filtered);
    else
        iq_map::removing_image(d_setting.image).apply(d_samples.at(d_written), count, filtered);
    d_written += count;
    if (d_excisor_looks > 0) {
        std::copy_n(filtered, count, d_cancelled.data());
        d_tones.cancel(d_cancelled.data(), count);
        count = d_excisor.process(filtered, d_cancelled.data(), count, out);
    } else {
        d_tones.cancel(out, count);
    }
    d_cleaned.extend(count);
}

void band_cleaner::look()
{
    const int length = d_spectrum.size();
    const bool unsettled = adjust() || d_lines.unsure() || d_watch.unsure();
    d_interval =
        unsettled ? 1 : std::min(2 * d_interval, d_tones.active() ? tone_interval : quiet_interval);
    d_hold = std::exchange(d_next_hold, never);
    if (d_watch.on_trial())
        d_hold = d_samples.end() - length / 2;
    d_look_end = d_hold == never ? d_samples.end() + int64_t{d_interval} * length : d_hold + length;
}

/// Sets the stages by the spectrum of the last samples. Returns whether any changed.
bool band_cleaner::adjust()
{
    const bool was_filtering = d_watch.filtering();
    d_spectrum.transform(d_samples.at(d_samples.end() - d_spectrum.size()));
    d_image.update(d_spectrum);
    d_spectrum.measure(d_image.image());
    const float level = d_level.of(d_spectrum.subbands());
    d_lines.update(d_spectrum, level);
    d_watch.update(d_spectrum.subbands(), d_lines.background());

    bool changed = d_watch.filtering() != was_filtering;
    if (changed) {
        d_filter.design();
        d_tones.drop_if([&](double at) { return std::abs(d_filter.response(at) - 1.0F) > 0.01F; });
    }
    const int64_t age = d_written - (d_samples.end() - d_spectrum.size() / 2);
    if (d_excisor_looks > 0 && --d_excisor_looks == 0)
        flush_excisor();
    for (spectral_line line : d_lines.lines()) {
        if (d_watch.filtering())
            line.amplitude *= d_filter.response(line.frequency);
        if (std::norm(line.amplitude) <= d_lines.harmless_power() || is_carrier_leak(line))
            continue;
        changed |= d_tones.add(line, age);
        if (line.height > line_to_excise) // it may be keyed
            d_excisor_looks = excisor_looks;
    }
    watch_interferers(level);
    return announce() || changed;
}

void band_cleaner::watch_interferers(float level)
{
    const buffer<float>& background = d_lines.background();
    // A wide interferer in a pause sets the level itself, and our burst will make no onset.
    const float limit = d_level.top_is_inside() ? level : 2 * signal_level::excess * level;
    float excess = 0;
    for (const int place : d_level.places())
        excess += background[place] > limit ? background[place] : 0;
    if (periodogram::subband_freedom * excess > faint_look * d_onsets.level())
        d_excisor_looks = excisor_looks;
}

/// A transmitter's leak lies on its own carrier 0 and harms no other, but a canceller that
/// starts in mid-frame does. So a weak line in the middle of the signal is left alone if it comes
/// and goes with the bursts, or is too near DC to have been measured at once.
bool band_cleaner::is_carrier_leak(const spectral_line& line)
{
    const buffer<float>& background = d_lines.background();
    float signal = 0;
    for (const auto channel : d_plan.channels)
        signal += d_watch.sum(background, channel.first, channel.count());
    const int centre = d_watch.filtering() ? 0 : d_watch.likeliest_shift(background);
    if (std::norm(line.amplitude) > max_leak * periodogram::subband_freedom * signal ||
        std::abs(line.frequency - centre) > band_plan::pass_margin + 1)
        return false;
    if (d_hold != never && d_hold >= d_plan.fft_len && absent_before(d_hold, line))
        d_keyed_line = line.frequency;
    // A look that spans a pause splits the line in two.
    const auto near = [&](double frequency) { return std::abs(line.frequency - frequency) < 0.8; };
    return std::abs(line.frequency) < 0.25 || near(d_keyed_line) || near(d_tones.last_ended());
}

bool band_cleaner::absent_before(int64_t offset, const spectral_line& line)
{
    const int length = d_plan.fft_len / 2;
    const int64_t first = offset - d_onsets.block_len() - length;
    if (first < d_samples.begin())
        return false;
    cdouble sum;
    const auto turn = std::polar(1.0, 2 * pi * line.frequency / d_plan.fft_len);
    for (int i = 0; i < length; ++i)
        sum = sum * turn + cdouble(*d_samples.at(first + i));
    return std::abs(sum) < 0.3 * length * std::abs(line.amplitude);
}

bool band_cleaner::announce()
{
    if (d_setting.max_cfo == d_watch.max_cfo() && d_setting.image == d_image.image())
        return false;
    d_setting = {d_written, d_watch.max_cfo(), d_image.image()};
    d_settings.push_back(d_setting);
    return true;
}

} // namespace gr::ncontinuous::dsp
