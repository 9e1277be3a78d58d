// SPDX-License-Identifier: GPL-3.0-or-later
#include "excisor.h"

#include <volk/volk.h>

#include <algorithm>
#include <utility>

namespace gr::ncontinuous::dsp {
namespace {

constexpr float skirt = 2.5F; // over the level: a cut reaches as far as the spectrum stays above it

} // namespace

excisor::excisor(const band_plan& plan)
    : d_hop(plan.fft_len), d_level(plan), d_forward(2 * d_hop, fft::forward),
      d_inverse(2 * d_hop, fft::inverse), d_window(size_t{2} * d_hop),
      d_powers(d_window.size() + 4), d_cut(d_hop),
      d_raw{buffer<cfloat>(d_window.size()), buffer<cfloat>(d_window.size()), buffer<float>(d_hop)},
      d_cancelled(d_raw), d_previous(d_raw), d_sum(d_window.size())
{
    for (int i = 0; i < 2 * d_hop; ++i) // the transforms' scale is in it
        d_window[i] = static_cast<float>((1 - std::cos(pi * i / d_hop)) / (4 * d_hop));
}

int excisor::process(const cfloat* samples, const cfloat* cancelled, int count, cfloat* out)
{
    int produced = 0;
    for (int done = 0; done < count;) {
        const int part = std::min(count - done, d_hop - d_filled);
        std::copy_n(samples + done, part, &d_raw.samples[d_hop + d_filled]);
        std::copy_n(cancelled + done, part, &d_cancelled.samples[d_hop + d_filled]);
        done += part;
        d_filled += part;
        if (d_filled == d_hop)
            produced += next_frame(out + produced);
    }
    return produced;
}

int excisor::flush(cfloat* out)
{
    const int count = held();
    for (int produced = 0; produced < count; produced += next_frame(out + produced))
        for (frame* one : {&d_raw, &d_cancelled})
            std::fill(one->samples.begin() + d_hop + d_filled, one->samples.end(), 0);
    for (buffer<cfloat>* values : {&d_raw.samples, &d_cancelled.samples, &d_sum})
        std::fill(values->begin(), values->end(), 0);
    d_started = false;
    return count;
}

/// Completes the frame's first half, and writes it unless it lies before the stream.
int excisor::next_frame(cfloat* out)
{
    d_previous.bins.swap(d_cancelled.bins);
    d_previous.subbands.swap(d_cancelled.subbands);
    const bool passed = d_started && !d_level.is_interferer(d_cancelled.top);
    const float last_top = d_cancelled.top;
    analyse(d_cancelled);
    // A wide interferer is known only once our burst has begun, which was in the last frame.
    if (passed && d_level.is_interferer(last_top)) {
        d_previous.level = d_cancelled.level;
        std::copy_n(to_subtract(d_previous, d_previous) + d_hop, d_hop, d_sum.begin());
    }
    if (d_cancelled.interfered) {
        const bool differ = d_raw.samples != d_cancelled.samples;
        if (differ)
            analyse(d_raw);
        const frame& chosen = differ && is_cleaner(d_raw, d_cancelled) ? d_raw : d_cancelled;
        volk_32fc_x2_add_32fc(d_sum.data(), d_sum.data(), to_subtract(chosen, d_cancelled),
                              2 * d_hop);
    }
    for (int i = 0; i < d_hop; ++i) {
        out[i] = d_cancelled.samples[i] - d_sum[i];
        d_sum[i] = std::exchange(d_sum[d_hop + i], 0);
    }
    for (frame* one : {&d_raw, &d_cancelled})
        std::copy_n(&one->samples[d_hop], d_hop, one->samples.begin());
    d_filled = 0;
    return std::exchange(d_started, true) ? d_hop : 0;
}

void excisor::analyse(frame& one)
{
    const int size = 2 * d_hop;
    volk_32fc_32f_multiply_32fc(d_forward.in(), one.samples.data(), d_window.data(), size);
    d_forward.execute_to(one.bins.data());
    float* power = &d_powers[2];
    volk_32fc_magnitude_squared_32f(power, one.bins.data(), size);
    // Without what a constant would put into these three bins.
    power[0] = 0;
    power[1] = std::norm(one.bins[1] + one.bins[0] / 2.0F);
    power[size - 1] = std::norm(one.bins[size - 1] + one.bins[0] / 2.0F);
    std::copy_n(power + size - 2, 2, power - 2);
    std::copy_n(power, 2, power + size);
    for (int k = 0; k < d_hop; ++k) {
        const float* centre = power + 2 * k;
        one.subbands[k] = centre[-1] + centre[0] + centre[1] + (centre[-2] + centre[2]) / 2;
    }
    one.level = d_level.of(one.subbands);
    one.top = d_level.top();
    const auto above = [&](int k) { return one.subbands[k] > signal_level::excess * one.level; };
    one.interfered = std::any_of(d_level.places().begin(), d_level.places().end(), above);
}

/// By the power that a cut would leave, with the subbands that it takes counted as full.
bool excisor::is_cleaner(const frame& one, const frame& other) const
{
    const float cap = signal_level::excess * std::min(one.level, other.level);
    float gain = 0;
    for (int k = 0; k < d_hop; ++k)
        gain += std::min(other.subbands[k], cap) - std::min(one.subbands[k], cap);
    return gain > 0;
}

/// What turns the cancelled frame into the chosen one with its interferers cut out.
const cfloat* excisor::to_subtract(const frame& chosen, const frame& cancelled)
{
    const buffer<float>& subbands = chosen.subbands;
    std::fill(d_cut.begin(), d_cut.end(), 0);
    for (const int seed : d_level.places()) {
        if (d_cut[seed] != 0 || subbands[seed] <= signal_level::excess * chosen.level)
            continue;
        d_cut[seed] = 1;
        for (const int step : {1, d_hop - 1})
            for (int k = (seed + step) % d_hop; d_cut[k] == 0 && subbands[k] > skirt * chosen.level;
                 k = (k + step) % d_hop)
                d_cut[k] = 1;
    }
    // A bin between two subbands goes with either.
    cfloat* taken = d_inverse.in();
    for (int i = 0; i < 2 * d_hop; ++i) {
        const bool cut = (d_cut[i / 2] | d_cut[i + 1 < 2 * d_hop ? (i + 1) / 2 : 0]) != 0;
        taken[i] = cut ? cancelled.bins[i] : cancelled.bins[i] - chosen.bins[i];
    }
    d_inverse.execute();
    return d_inverse.out();
}

} // namespace gr::ncontinuous::dsp
