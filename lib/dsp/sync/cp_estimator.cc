// SPDX-License-Identifier: GPL-3.0-or-later
#include "cp_estimator.h"

#include "dsp/core/require.h"
#include "dsp/core/simd.h"

#include <volk/volk.h>

#include <algorithm>
#include <climits>

namespace gr::ncontinuous::dsp {
namespace {

constexpr float white_noise_threshold = 20; // noise passes it once in e^20 independent places
constexpr float ripple_threshold = 6;       // the beat of two tones reaches 2
constexpr float tone_threshold = 10;        // noise alone raises the floor so once in e^10
constexpr float max_signal_share = 0.9999F; // 40 dB: keeps the weights finite

float magnitude(cfloat value)
{
    return static_cast<float>(std::sqrt(std::norm(cdouble(value))));
}

int longest(const std::vector<cp_profile::span>& spans)
{
    int length = 0;
    for (const auto span : spans)
        length = std::max(length, span.length);
    return length;
}

} // namespace

cp_estimator::cp_estimator(const numerology& grid, const smoother& smoother)
    : d_profile(grid, smoother), d_stride(std::max(1, d_profile.shortest_core / 8)),
      d_fold(d_profile.period + longest(d_profile.edges)), d_running_sums(d_fold.real.size() + 1),
      d_rough((d_profile.period + d_stride - 1) / d_stride),
      d_correlation_weights(d_profile.period), d_energy_weights(d_profile.period),
      d_candidates(d_profile.edges.size())
{
    for (const auto core : d_profile.cores)
        d_core_samples += static_cast<float>(core.length);

    std::copy(d_profile.correlation.begin(), d_profile.correlation.end(), d_fold.real.begin());
    accumulate();
    std::vector<float> response(d_rough.size());
    for (size_t i = 0; i < response.size(); ++i)
        response[i] = core_sum(static_cast<int>(i) * d_stride).correlation.real();
    const auto [low, high] = std::minmax_element(response.begin(), response.end());
    for (size_t i = 0; i < response.size(); ++i)
        if (response[i] <= *low + (*high - *low) / 20)
            d_quiet.push_back(static_cast<int>(i));
}

void cp_estimator::accumulate()
{
    for (buffer<float>* sums : {&d_fold.real, &d_fold.imag, &d_fold.energy})
        std::copy_n(sums->begin(), sums->size() - d_profile.period,
                    sums->begin() + d_profile.period);
    double real = 0;
    double imag = 0;
    double energy = 0;
    for (size_t n = 0; n < d_fold.real.size(); ++n)
        d_running_sums[n + 1] = {real += d_fold.real[n], imag += d_fold.imag[n],
                                 energy += d_fold.energy[n]};
}

lag_sum cp_estimator::core_sum(int start) const
{
    std::array<double, 3> sum{};
    for (const auto core : d_profile.cores) {
        int first = start + core.first;
        first -= first >= d_profile.period ? d_profile.period : 0;
        for (size_t i = 0; i < sum.size(); ++i)
            sum[i] += d_running_sums[first + core.length][i] - d_running_sums[first][i];
    }
    return {{static_cast<float>(sum[0]), static_cast<float>(sum[1])}, static_cast<float>(sum[2])};
}

bool cp_estimator::search(const lag_fold* folds, int count, float rows)
{
    const int period = d_profile.period;
    for (const auto part : {&lag_fold::real, &lag_fold::imag, &lag_fold::energy}) {
        float* sum = (d_fold.*part).data();
        std::copy_n((folds[0].*part).data(), period, sum);
        for (int i = 1; i < count; ++i)
            volk_32f_x2_add_32f(sum, sum, (folds[i].*part).data(), period);
    }
    accumulate();

    const auto& total = d_running_sums[period];
    // Less its mean, a correlation that fills much of the period is as large where it is absent.
    const auto mean = 3 * d_core_samples < static_cast<float>(period)
                          ? cfloat(std::complex(total[0], total[1]) / static_cast<double>(period))
                          : cfloat();
    size_t best = 0;
    float best_score = std::numeric_limits<float>::lowest();
    for (size_t i = 0; i < d_rough.size(); ++i) {
        d_rough[i] = core_sum(static_cast<int>(i) * d_stride);
        const float score =
            magnitude(d_rough[i].correlation - mean * d_core_samples) - d_rough[i].energy / 2;
        if (score > best_score) {
            best_score = score;
            best = i;
        }
    }
    d_peak = static_cast<int>(best) * d_stride;

    cdouble floor;
    double ripple = 0;
    for (const int offset : d_quiet) {
        const size_t i = best + offset;
        const cdouble value = d_rough[i < d_rough.size() ? i : i - d_rough.size()].correlation;
        floor += value;
        ripple += std::norm(value);
    }
    floor /= static_cast<double>(d_quiet.size());
    ripple = ripple / static_cast<double>(d_quiet.size()) - std::norm(floor);

    const cdouble peak = d_rough[best].correlation;
    const double energy = d_rough[best].energy;
    const double white = energy * energy / (d_core_samples * rows);
    const bool has_tone = std::norm(floor) > tone_threshold * std::max(ripple, white);
    d_tone = has_tone ? cfloat(floor) / d_core_samples : cfloat();
    d_mean_energy = static_cast<float>(total[2] / period) - magnitude(d_tone);
    d_tone /= rows;
    d_rows = rows;

    const double height = std::norm(peak - floor);
    return (has_tone ? height : std::min(height, std::norm(peak))) >
               white_noise_threshold * white &&
           height > ripple_threshold * ripple;
}

// The sum and the difference of two samples are independent Gaussians. The likelihood weighs the
// power of each by the inverse of its variance, and that of noise by 1.
void cp_estimator::set_weights(float signal_share)
{
    d_signal_share = signal_share;
    for (const auto edge : d_profile.edges)
        simd::run([signal_share, count = edge.length, power = &d_profile.power[edge.first],
                   correlation = &d_profile.correlation[edge.first],
                   weights = &d_correlation_weights[edge.first],
                   energy_weights = &d_energy_weights[edge.first]](auto) {
#pragma omp simd
            for (int n = 0; n < count; ++n) {
                const float noise = 1 - signal_share;
                const float sum = noise + signal_share * std::abs(power[n] + correlation[n]);
                const float difference = noise + signal_share * std::abs(power[n] - correlation[n]);
                weights[n] = 1 / difference - 1 / sum;
                energy_weights[n] = 1 / difference + 1 / sum - 2;
            }
        });
}

lag_sum cp_estimator::weighted_sum(int start, const buffer<float>& energy_weights) const
{
    return simd::run([&](auto) {
        float real = 0;
        float imag = 0;
        float energy = 0;
        for (const auto edge : d_profile.edges) {
            int first = start + edge.first;
            while (first >= d_profile.period)
                first -= d_profile.period;
            const float* re = &d_fold.real[first];
            const float* im = &d_fold.imag[first];
            const float* power = &d_fold.energy[first];
            const float* weights = &d_correlation_weights[edge.first];
            const float* power_weights = &energy_weights[edge.first];
#pragma omp simd reduction(+ : real, imag, energy)
            for (int n = 0; n < edge.length; ++n) {
                real += weights[n] * re[n];
                imag += weights[n] * im[n];
                energy += power_weights[n] * power[n];
            }
        }
        return lag_sum{{real, imag}, energy};
    });
}

/// The share of the power that is signal, from the coherence where the weights are high.
float cp_estimator::signal_share(int start) const
{
    float weight = 0;
    float correlation = 0;
    float power = 0;
    for (const auto edge : d_profile.edges)
        for (int n = edge.first; n < edge.first + edge.length; ++n) {
            weight += d_correlation_weights[n];
            correlation += d_correlation_weights[n] * d_profile.correlation[n];
            power += d_correlation_weights[n] * d_profile.power[n];
        }
    const lag_sum sum = weighted_sum(start, d_correlation_weights);
    const float coherence = magnitude(sum.correlation) / sum.energy;
    const float share = coherence * weight / (correlation + coherence * (weight - power));
    return share > 0.01F ? std::min(share, max_signal_share) : 0.01F; // also for NaN
}

float cp_estimator::fit(int start) const
{
    const lag_sum sum = weighted_sum(start, d_energy_weights);
    return d_mean_energy > 0 ? (magnitude(sum.correlation) - sum.energy) / d_mean_energy : 0;
}

/// Finds the nearest maximum of the fit, in ever smaller steps.
cp_estimator::candidate cp_estimator::climb(int start, int step) const
{
    const int period = d_profile.period;
    start %= period;
    float best = fit(start);
    for (; step > 0; step /= 2)
        for (const int move : {period - step, step}) {
            const int from = start;
            float next = fit(start + move);
            while (next > best) {
                best = next;
                start = (start + move) % period;
                next = fit(start + move);
            }
            if (start != from)
                break;
        }
    const float turn = std::arg(weighted_sum(start, d_energy_weights).correlation);
    return {start, static_cast<float>(turn / (2 * pi)), best};
}

const std::vector<cp_estimator::candidate>& cp_estimator::refine()
{
    if (d_tone != cfloat()) {
        const cfloat tone = d_tone * d_rows;
        const float tone_energy = magnitude(tone);
        for (size_t n = 0; n < d_fold.real.size(); ++n) {
            d_fold.real[n] -= tone.real();
            d_fold.imag[n] -= tone.imag();
            d_fold.energy[n] -= tone_energy;
        }
    }
    // Timing and SNR sharpen each other's estimate.
    set_weights(0.8F);
    int start = climb(d_peak, d_stride).start;
    for (int pass = 0; pass < 2; ++pass) {
        set_weights(signal_share(start));
        for (size_t i = 0; i < d_candidates.size(); ++i)
            d_candidates[i] = climb(start + d_profile.edges[i].first, (d_stride + 1) / 2);
        start = d_candidates[likeliest(d_candidates)].start;
    }
    return d_candidates;
}

double cp_estimator::timing_variance() const
{
    // A rule of thumb: rounding to a sample, and a share of the CP that grows with the noise.
    const double noise = 1 / std::max(d_signal_share, 0.1F) - 1;
    return 0.1 + std::pow(d_profile.shortest_core * (0.008 + noise / 8), 2);
}

size_t cp_estimator::likeliest(const std::vector<candidate>& candidates)
{
    return std::max_element(candidates.begin(), candidates.end(),
                            [](const auto& a, const auto& b) { return a.fit < b.fit; }) -
           candidates.begin();
}

cp_estimator::candidate cp_estimator::estimate(const cfloat* samples, size_t count)
{
    const int period = d_profile.period;
    const int needed = period + d_profile.fft_len;
    require(count >= static_cast<size_t>(needed) && count <= INT_MAX / 2, "an estimate needs ",
            needed, " to ", INT_MAX / 2, " samples, not ", count);
    const int rows = (static_cast<int>(count) - d_profile.fft_len) / period;
    lag_fold fold(period);
    fold.add(samples, rows * period, d_profile.fft_len, finite_mean(samples, rows * period));
    search(&fold, 1, static_cast<float>(rows));
    refine();
    candidate best = d_candidates[likeliest(d_candidates)];
    best.start = (best.start + d_profile.before) % period;
    // The term that no timing changes, and that makes the fits of two smoothers comparable.
    for (int n = 0; n < period; ++n) {
        const float mean = 1 + d_energy_weights[n] / 2;
        const float half_gap = d_correlation_weights[n] / 2;
        best.fit += std::log((mean + half_gap) * (mean - half_gap));
    }
    return best;
}

} // namespace gr::ncontinuous::dsp
