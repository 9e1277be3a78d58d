// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel_filter.h"

#include "dsp/core/iq_map.h"
#include "dsp/core/simd.h"

#include <algorithm>
#include <array>

namespace gr::ncontinuous::dsp {
namespace {

constexpr double taps_per_slope = 4; // times the band over the slope's width
// Weights of the error, against the pass band's. The slope's only keeps its gain from rising.
constexpr double stop_weight = 3e3;
constexpr double slope_weight = 1e-4;

double slope_width(const band_plan& plan)
{
    return plan.stop_margin - band_plan::pass_margin;
}

/// The inverse transform, at a lag, of 1 over all gaps less a margin at each end.
cdouble over_gaps(const band_plan& plan, double margin, int lag)
{
    cdouble sum;
    for (const auto gap : plan.gaps) {
        const double width = (gap.last - gap.first - 2 * margin) / plan.fft_len;
        const double size = lag == 0 ? width : std::sin(pi * lag * width) / (pi * lag);
        sum += size * std::polar(1.0, pi * lag * (gap.first + gap.last) / plan.fft_len);
    }
    return sum;
}

/// Whether each gap faces another across zero, as nearly as a wide slope can make up for.
bool is_symmetric(const band_plan& plan)
{
    const auto faces = [&](int a, int b) {
        return std::abs(std::remainder(a + b, plan.fft_len)) <= slope_width(plan) / 16;
    };
    return std::all_of(plan.gaps.begin(), plan.gaps.end(), [&](auto a) {
        return std::any_of(plan.gaps.begin(), plan.gaps.end(), [&](auto b) {
            return faces(a.first, b.last) && faces(a.last, b.first);
        });
    });
}

/// Levinson's recursion for the Hermitian Toeplitz matrix with this first column.
std::vector<cdouble> solve_toeplitz(const std::vector<cdouble>& column,
                                    const std::vector<cdouble>& wanted)
{
    std::vector<cdouble> predictor = {1};
    std::vector<cdouble> solution = {wanted[0] / column[0]};
    double error = column[0].real();
    for (size_t n = 1; n < column.size(); ++n) {
        cdouble reflection;
        cdouble missing = wanted[n];
        for (size_t i = 0; i < n; ++i) {
            reflection -= column[n - i] * predictor[i] / error;
            missing -= column[n - i] * solution[i];
        }
        predictor.emplace_back();
        solution.emplace_back();
        const std::vector<cdouble> old = predictor;
        error *= 1 - std::norm(reflection);
        for (size_t i = 0; i <= n; ++i)
            predictor[i] += reflection * std::conj(old[n - i]);
        for (size_t i = 0; i <= n; ++i)
            solution[i] += missing / error * std::conj(predictor[n - i]);
    }
    return solution;
}

/// Whole vectors only, so that a sample is rounded alike wherever the scheduler cuts.
void convolve(const buffer<float>& taps, const cfloat* oldest, int count, cfloat* out)
{
    simd::run([taps = taps.data(), length = static_cast<int>(taps.size()), in = floats(oldest),
               out = floats(out), count](auto lanes) {
        constexpr int rows = 2 * channel_filter::step / simd::max_lanes;
        for (int first = 0; first < 2 * count; first += rows * lanes) {
            std::array<simd::vec<float, lanes>, rows> sums{};
            // Taps that lie a vector apart use the same inputs, so each is loaded once for them.
            const auto add = [&](int tap, auto how_many) {
                constexpr int shared = how_many, width = decltype(lanes)::value;
                const float* x = in + first + 2 * tap;
#pragma GCC unroll 16
                for (int i = 0; i < rows + shared - 1; ++i) {
                    const simd::vec<float, width> values = simd::at<width>(x + i * width);
#pragma GCC unroll 4
                    for (int n = 0; n < shared; ++n)
                        if (i >= n && i - n < rows)
                            sums[i - n] += taps[tap + n * width / 2] * values;
                }
            };
            int tap = 0;
            for (; tap + 2 * lanes <= length; tap += 2 * lanes)
                for (int i = 0; i < lanes / 2; ++i)
                    add(tap + i, std::integral_constant<int, 4>());
            for (; tap < length; ++tap)
                add(tap, std::integral_constant<int, 1>());
#pragma GCC unroll 8
            for (int row = 0; row < rows; ++row)
                simd::at<lanes>(out + first + row * lanes) = sums[row];
        }
    });
}

} // namespace

channel_filter::channel_filter(const band_plan& plan, int cp_len)
    : d_plan(plan),
      d_length(static_cast<int>(taps_per_slope * plan.fft_len / slope_width(plan)) | 1),
      d_lookahead(std::clamp(cp_len, d_length / 5, d_length / 2))
{
}

void channel_filter::design()
{
    if (!d_real.empty())
        return;
    const bool symmetric = is_symmetric(d_plan);
    const auto passed = [&](int lag) {
        return (lag == 0 ? 1.0 : 0.0) - over_gaps(d_plan, band_plan::pass_margin, lag);
    };
    std::vector<cdouble> weight(d_length);
    std::vector<cdouble> wanted(d_length);
    for (int lag = 0; lag < d_length; ++lag) {
        weight[lag] = passed(lag) + slope_weight * over_gaps(d_plan, band_plan::pass_margin, lag) +
                      stop_weight * over_gaps(d_plan, d_plan.stop_margin, lag);
        wanted[lag] = passed(lag - d_lookahead);
        if (symmetric) {
            weight[lag].imag(0);
            wanted[lag].imag(0);
        }
    }
    const std::vector<cdouble> taps = solve_toeplitz(weight, wanted);
    for (auto tap = taps.rbegin(); tap != taps.rend(); ++tap) {
        d_real.push_back(static_cast<float>(tap->real()));
        if (!symmetric)
            d_imag.push_back(static_cast<float>(tap->imag()));
    }
}

cfloat channel_filter::response(double frequency) const
{
    const cdouble turn = std::polar(1.0, -2 * pi * frequency / d_plan.fft_len);
    cdouble sum;
    for (size_t i = 0; i < d_real.size(); ++i)
        sum = sum * turn + cdouble(d_real[i], d_imag.empty() ? 0 : d_imag[i]);
    return cfloat(sum * std::pow(turn, -d_lookahead));
}

void channel_filter::apply(const cfloat* samples, int count, cfloat image, cfloat* out)
{
    // Real taps do not mind whether the image goes before or after them.
    const cfloat* oldest = samples + d_lookahead - (d_length - 1);
    convolve(d_real, oldest, count, out);
    iq_map::removing_image(image).apply(out, count, out);
    if (d_imag.empty())
        return;
    d_quadrature.resize(std::max<size_t>(d_quadrature.size(), round_up(count, step)));
    convolve(d_imag, oldest, count, d_quadrature.data());
    iq_map::removing_image(image).apply(d_quadrature.data(), count, d_quadrature.data());
    for (int i = 0; i < count; ++i)
        out[i] += cfloat(-d_quadrature[i].imag(), d_quadrature[i].real());
}

} // namespace gr::ncontinuous::dsp
