// SPDX-License-Identifier: GPL-3.0-or-later
#include "shaped_rounding.h"

#include "dsp/core/numeric.h"
#include "dsp/core/require.h"
#include "dsp/core/simd.h"

#include <algorithm>

namespace gr::ncontinuous::dsp {
namespace {

constexpr int spare_errors = 1024;
constexpr float silence = 1.0F / 256;
constexpr float max_tap = 1e3F;

/// Writes Count complex values: the sum over the ages of real taps times the errors before `end`.
template <int Lanes, int Count>
inline void feed_back(const float* taps, const cfloat* end, int order, float* out)
{
    using vec = simd::vec<float, Lanes>;
    constexpr int parts = 2 * Count / Lanes;
    constexpr int chains = 8 / parts;
    vec sums[chains][parts] = {}; // NOLINT(*-avoid-c-arrays)
    // The oldest come first, so that the processor can start on them early.
    for (int age = order; age > 0;) {
#pragma GCC unroll 4
        for (int chain = 0; chain < chains; ++chain) {
            vec error;
            simd::repeat_pair(floats(end - age--), error);
#pragma GCC unroll 4
            for (int part = 0; part < parts; ++part)
                sums[chain][part] += simd::at<Lanes>(taps + 2 * Count * age + part * Lanes) * error;
        }
    }
#pragma GCC unroll 4
    for (int part = 0; part < parts; ++part) {
#pragma GCC unroll 4
        for (int chain = 1; chain < chains; ++chain)
            sums[0][part] += sums[chain][part];
        simd::at<Lanes>(out + part * Lanes) = sums[0][part];
    }
}

} // namespace

shaped_rounding::shaped_rounding(int bits, const std::vector<cfloat>& taps,
                                 std::optional<double> full_scale)
    : d_order(round_up(std::max(static_cast<int>(taps.size()), group), 4)),
      d_errors(d_order + spare_errors), d_group_start(d_order)
{
    require(bits >= 8 && bits <= 16, "bits must be 8 to 16, not ", bits);
    require(taps.size() <= max_taps, "there may be ", max_taps, " taps, not ", taps.size());
    for (const cfloat tap : taps)
        require(std::abs(tap) <= max_tap, "a tap must be finite and at most ", max_tap, ", not ",
                tap);
    const double half_range = 1 << (bits - 1);
    const double scale = full_scale.value_or(half_range);
    require(scale >= half_range - 1 && scale <= 32768, "full_scale must be ", half_range - 1,
            " to 32768 for ", bits, " bits, not ", scale);
    // A DAC with fewer bits than the sink's integers takes the highest ones.
    const double step = std::exp2(std::ceil(std::log2(scale))) / half_range;
    d_steps = static_cast<float>(scale / step);
    d_highest = static_cast<float>(half_range - 1);
    d_nudge = d_steps == half_range ? 0 : static_cast<float>(0.25 / step);

    for (int age = 0; age < d_order; ++age)
        for (size_t i = age; i < static_cast<size_t>(age) + group; ++i) {
            const cfloat tap = i < taps.size() ? taps[i] : 0;
            d_real_taps.insert(d_real_taps.end(), {tap.real(), tap.real()});
            d_imag_taps.insert(d_imag_taps.end(), {tap.imag(), tap.imag()});
        }
    if (std::all_of(taps.begin(), taps.end(), [](cfloat tap) { return tap.imag() == 0; }))
        d_imag_taps.clear();
}

void shaped_rounding::reset()
{
    std::fill(d_errors.begin(), d_errors.end(), 0);
    d_feedback = {};
    d_place = 0;
}

template <bool ComplexTaps>
void shaped_rounding::round_in_place(cfloat* steps, size_t count)
{
    using pair = simd::vec<float, 2>;
    simd::run([this, x = floats(steps), count, real_taps = d_real_taps.data(),
               imag_taps = d_imag_taps.data(), order = d_order](auto widest) mutable {
        constexpr int lanes = std::min<int>(widest, 8);
        const auto times_j = [](pair value) { return pair{-value[1], value[0]}; };
        int place = d_place;
        cfloat* errors = &d_errors[d_group_start];
        while (count > 0) {
            const int end = static_cast<int>(std::min<size_t>(group, place + count));
            count -= end - place;
            pair done[group]; // NOLINT(*-avoid-c-arrays)
#pragma GCC unroll 8
            for (int i = 0; i < group; ++i) {
                if (i < place || i >= end) {
                    done[i] = simd::at<2>(floats(errors + i));
                    continue;
                }
                pair wanted = simd::at<2>(x) + simd::at<2>(floats(&d_feedback[i]));
#pragma GCC unroll 8
                for (int earlier = 0; earlier < i; ++earlier) {
                    const int tap = 2 * (i - 1 - earlier);
                    wanted += simd::at<2>(real_taps + tap) * done[earlier];
                    if constexpr (ComplexTaps)
                        wanted += simd::at<2>(imag_taps + tap) * times_j(done[earlier]);
                }
                pair rounded = (wanted + rounder) - rounder;
                done[i] = rounded - wanted;
                if (__builtin_expect(std::abs(x[0]) + std::abs(x[1]) < silence, false)) {
                    asm volatile(""); // keeps this a branch: a blend would lengthen the chain
                    rounded = done[i] = pair{};
                }
                simd::at<2>(x) = rounded;
                simd::at<2>(floats(errors + i)) = done[i];
                x += 2;
            }
            if ((place = end % group) != 0)
                break;
            errors += group;
            if (errors == d_errors.data() + d_errors.size())
                errors = std::copy_n(errors - order, order, d_errors.data());
            feed_back<lanes, group>(real_taps, errors, order, floats(d_feedback.data()));
            if constexpr (ComplexTaps) {
                std::array<cfloat, group> more;
                feed_back<lanes, group>(imag_taps, errors, order, floats(more.data()));
                for (int i = 0; i < group; ++i)
                    d_feedback[i] += cfloat(-more[i].imag(), more[i].real());
            }
        }
        d_place = place;
        d_group_start = static_cast<int>(errors - d_errors.data());
    });
}

void shaped_rounding::process(const cfloat* in, cfloat* out, size_t count)
{
    // Each step waits for the one before, so all that need not is done in passes of its own.
    float* parts = floats(out);
    simd::run([from = floats(in), parts, count, steps = d_steps, far = 2 * d_highest](auto) {
#pragma omp simd
        for (size_t i = 0; i < 2 * count; ++i) {
            const float x = from[i] * steps;
            const float low = x < far ? x : x >= far ? far : 0; // NaN
            parts[i] = low > -far ? low : -far;
        }
    });
    if (d_imag_taps.empty())
        round_in_place<false>(out, count);
    else
        round_in_place<true>(out, count);
    d_clipped +=
        simd::run([parts, count, top = d_highest, nudge = d_nudge, scale = 1 / d_steps](auto) {
            int32_t clipped = 0;
            for (size_t i = 0; i < 2 * count; ++i) {
                clipped += std::abs(parts[i]) > top ? 1 : 0;
                const float size = std::abs(parts[i]) < top ? std::abs(parts[i]) : top;
                parts[i] = std::copysign((size + (size > 0 ? nudge : 0)) * scale, parts[i]);
            }
            return clipped;
        });
}

} // namespace gr::ncontinuous::dsp
