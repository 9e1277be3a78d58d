// SPDX-License-Identifier: GPL-3.0-or-later
#include "integer_cfo_search.h"

#include "dsp/core/simd.h"

#include <volk/volk.h>

#include <algorithm>

namespace gr::ncontinuous::dsp {
namespace {

constexpr int max_steps = 2048; // more add only time
/// Of a perfect fit's amplitude. A frame has it from an Es/N0 of -2 dB, and a wrong offset never.
constexpr float convincing_share = 0.55F;

} // namespace

integer_cfo_search::integer_cfo_search(const training_values& training, int fft_len, int stride)
    : d_fft_len(fft_len), d_stride(stride), d_lowest(training.begin()->first & ~1)
{
    const int low = training.begin()->first, high = training.rbegin()->first;
    const int near = std::min(20, fft_len / 16 * 2);
    d_fitting = {std::min(-near, (-fft_len / 2 - low) & ~1),
                 std::max(near, (fft_len / 2 + 1 - high) & ~1)};
    limit(high - low);
    int steps = 0;
    for (const auto& [k, value] : training) {
        if (training.count(k + 1) == 0 || steps == max_steps)
            continue;
        const int place = k - d_lowest;
        for (auto& sent : d_sent_steps)
            sent.resize(place / 2 + 1);
        d_sent_steps[place % 2][place / 2] = training.at(k + 1) * std::conj(value) / 2.0F;
        ++steps;
    }
    d_convincing = convincing_share * static_cast<float>(steps);
    for (auto& seen : d_seen_steps)
        seen.resize(d_sent_steps[0].size() + (d_fitting[1] - d_fitting[0]) / 2);
    d_bins.resize(2 * d_seen_steps[0].size() + 1);
}

void integer_cfo_search::limit(double max_cfo)
{
    const int most = static_cast<int>(std::min<double>(max_cfo, d_fft_len) + 1) & ~1;
    d_range = {std::max(d_fitting[0], -most), std::min(d_fitting[1], most)};
}

int integer_cfo_search::find(const cfloat* spectrum)
{
    const int centre = std::clamp(d_last, d_range[0], d_range[1]);
    const match near =
        best_between(spectrum, std::max(d_range[0], centre - 4), std::min(d_range[1], centre + 4));
    if (near.fit > d_convincing * d_convincing)
        return near.offset;
    return best_between(spectrum, d_range[0], d_range[1]).offset;
}

integer_cfo_search::match integer_cfo_search::best_between(const cfloat* spectrum, int low,
                                                           int high)
{
    const auto pairs = static_cast<int>(d_sent_steps[0].size());
    const int count = pairs + (high - low) / 2;
    for (int done = 0, bin = (d_lowest + low + 2 * d_fft_len) % d_fft_len; done <= 2 * count;
         bin = 0) {
        const int length = std::min(2 * count + 1 - done, d_fft_len - bin);
        std::copy_n(spectrum + bin, length, &d_bins[done]);
        done += length;
    }
    for (int parity = 0; parity < 2; ++parity)
        simd::run([lower = floats(&d_bins[parity]), steps = floats(d_seen_steps[parity].data()),
                   count](auto) {
#pragma omp simd
            for (int i = 0; i < count; ++i) {
                const float* x = lower + 4 * i;
                const float scale = 1 / (std::sqrt(x[0] * x[0] + x[1] * x[1]) *
                                             std::sqrt(x[2] * x[2] + x[3] * x[3]) +
                                         1e-30F);
                steps[2 * i] = (x[0] * x[2] + x[1] * x[3]) * scale;
                steps[2 * i + 1] = (x[0] * x[3] - x[1] * x[2]) * scale;
            }
        });
    match best{low, 0};
    cfloat turn = second_symbol_turn(low);
    const cfloat step = second_symbol_turn(2);
    for (int offset = low; offset <= high; offset += 2, turn *= step) {
        std::array<cfloat, 2> sums;
        for (int parity = 0; parity < 2; ++parity)
            volk_32fc_x2_conjugate_dot_prod_32fc(&sums[parity],
                                                 &d_seen_steps[parity][(offset - low) / 2],
                                                 d_sent_steps[parity].data(), pairs);
        const float fit = std::norm(sums[0] * turn + sums[1] * std::conj(turn));
        if (fit > best.fit)
            best = {offset, fit};
    }
    return best;
}

} // namespace gr::ncontinuous::dsp
