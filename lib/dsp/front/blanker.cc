// SPDX-License-Identifier: GPL-3.0-or-later
#include "blanker.h"

#include "dsp/core/numeric.h"
#include "power_sums.h"

#include <numeric>

namespace gr::ncontinuous::dsp {
namespace {

// Powers over the level: of a click, and of the flank that follows one. OFDM itself
// passes 20 once in 1e8 samples or so, given the scatter of the level, and 32 once in 1e12.
constexpr float click_power = 32;
constexpr float flank_power = 6;
constexpr float level_decay = 0.7F;   // in a block: 3 dB a symbol
constexpr float median_power = 0.69F; // of the mean

} // namespace

blanker::blanker(int fft_len)
    : d_block_len(round_up(std::max(fft_len / 2, 64), simd::max_lanes)) { }

void blanker::process(sample_history& samples, bool last)
{
    while (d_done < samples.end()) {
        const int64_t stop = std::min(d_block_start + d_block_len, samples.end());
        const power_sums sums =
            measure_power(samples.at(d_block_start), static_cast<int>(stop - d_block_start));
        const float limit = click_power * d_level;
        const auto high = [limit](cfloat x) { return std::norm(cdouble(x)) > limit; };
        cfloat* const end = samples.at(stop);
        cfloat* const suspect =
            2.01F * sums.peak > limit ? std::find_if(samples.at(d_done), end, high) : end;
        d_done = stop - (end - suspect);
        if (suspect != end) {
            const auto count = std::min<int64_t>(d_block_len, samples.end() - d_done);
            if (count < d_block_len && !last)
                return;
            judge(suspect, static_cast<int>(count));
        } else if (stop == d_block_start + d_block_len) {
            d_level = std::max(sums.energy / static_cast<float>(d_block_len),
                               d_level > 1e-30F ? level_decay * d_level : 0);
            d_block_start = stop;
        }
    }
}

/// Either blanks the sample or raises the level, so that it is a suspect no more.
void blanker::judge(cfloat* suspect, int count)
{
    d_powers.resize(count);
    std::transform(suspect, suspect + count, d_powers.begin(),
                   [](cfloat x) { return std::norm(x); });
    const float power = d_powers[0];
    float after = quantile(d_powers, 0.5) / median_power;
    if (after == 0) // noise that an ADC mostly rounds away
        after = std::accumulate(d_powers.begin(), d_powers.end(), 0.0F) / static_cast<float>(count);
    if (power <= click_power * after || power < 1e-30F) {
        d_level = std::max({d_level, after, 1.01F * power / click_power + 1e-30F});
        return;
    }
    const float limit = flank_power * std::max(d_level, after);
    const auto high = [limit](cfloat x) { return std::norm(x) > limit; };
    std::replace_if(suspect, suspect + count / 4, high, 0);
    *suspect = 0;
}

} // namespace gr::ncontinuous::dsp
