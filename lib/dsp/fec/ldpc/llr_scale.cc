// SPDX-License-Identifier: GPL-3.0-or-later
#include "llr_scale.h"

#include "dsp/core/simd.h"

#include <algorithm>
#include <array>
#include <numeric>

namespace gr::ncontinuous::dsp::ldpc {
namespace {

constexpr int run_len = simd::max_lanes;
constexpr int max_runs = 64;             // a sample that finds the factor to about 4%
constexpr float gap_to_capacity = 0.03F; // of a long block, in bits for each bit sent
constexpr float easy = 0.8F;             // of the entropy at the threshold: about 1 dB above it

/// The mean over a sample of the LLRs. Each lane has its own sum, on any instruction set.
float entropy(const llr* llrs, int count, float scale)
{
    const int runs = std::min(count / run_len, max_runs);
    const int step = (count - run_len) / std::max(runs - 1, 1);
    const auto sums = simd::run([=](auto) {
        std::array<float, run_len> sums{};
        for (int run = 0; run < runs; ++run)
#pragma omp simd
            for (int i = 0; i < run_len; ++i) {
                // This to the fourth is within 0.014 of the entropy of a bit with that LLR.
                const float value = llrs[run * step + i] * scale;
                const float root = 24 / (24 + std::min(value * value, 1e4F));
                sums[i] += root * root * (root * root);
            }
        return sums;
    });
    return std::accumulate(sums.begin(), sums.end(), 0.0F) / static_cast<float>(runs * run_len);
}

} // namespace

float llr_scale(const llr* llrs, int count, float code_rate)
{
    const float most = 1 - code_rate - gap_to_capacity;
    const float claimed = entropy(llrs, count, 1);
    const float wanted = std::clamp(claimed, easy * most, most);
    if (claimed == wanted)
        return 1;
    float octaves = claimed > wanted ? 16 : -16;
    for (int halvings = 0; halvings < 9; ++halvings)
        octaves +=
            std::ldexp(entropy(llrs, count, std::exp2(octaves)) > wanted ? 8.0F : -8.0F, -halvings);
    return std::exp2(octaves);
}

} // namespace gr::ncontinuous::dsp::ldpc
