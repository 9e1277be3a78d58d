// SPDX-License-Identifier: GPL-3.0-or-later
// Sums may be reordered: each runs over one symbol.
#include "training_halves.h"

#include "dsp/core/simd.h"

#include <algorithm>

namespace gr::ncontinuous::dsp {
namespace {

constexpr float clear = 6;         // variances, which noise exceeds once in 400
constexpr float faint_dc = 2e-6F;  // of the signal's power
constexpr float max_imbalance = 5; // between the two symbols' correlation coefficients
constexpr float gain_step = 2;     // of their variances, which noise alone keeps nearer
constexpr float max_gain_step = 100;

/// Statistics of the two halves of a symbol, for each sample.
struct symbol_halves {
    cfloat mean_a;
    cfloat mean_b;
    cfloat covariance;
    float variance;
};

symbol_halves measure_halves(const cfloat* symbol, int half)
{
    return simd::run([a = floats(symbol), b = floats(symbol + half), half](auto) {
        float a_re = 0, a_im = 0, b_re = 0, b_im = 0, dot = 0, cross = 0, energy = 0;
        for (int i = 0; i < 2 * half; i += 2) {
            a_re += a[i];
            a_im += a[i + 1];
            b_re += b[i];
            b_im += b[i + 1];
            dot += a[i] * b[i] + a[i + 1] * b[i + 1];
            cross += a[i] * b[i + 1] - a[i + 1] * b[i];
            energy += a[i] * a[i] + a[i + 1] * a[i + 1] + b[i] * b[i] + b[i + 1] * b[i + 1];
        }
        const float share = 1 / static_cast<float>(half);
        const cfloat mean_a = cfloat(a_re, a_im) * share;
        const cfloat mean_b = cfloat(b_re, b_im) * share;
        return symbol_halves{
            mean_a, mean_b, cfloat(dot, cross) * share - mean_b * std::conj(mean_a),
            (1.00001F * energy * share - std::norm(mean_a) - std::norm(mean_b)) / 2};
    });
}

} // namespace

training_halves::training_halves(const cfloat* window, int fft_len, int stride) : d_fft_len(fft_len)
{
    const symbol_halves first = measure_halves(window, fft_len / 2);
    symbol_halves second = measure_halves(window + stride, fft_len / 2);
    const float fall = first.variance / second.variance;
    const float step = std::max(fall, 1 / fall);
    const float level = step > gain_step && step < max_gain_step ? fall : 1;
    d_second_gain = std::sqrt(level);
    second.covariance *= level;
    second.variance *= level;
    const cfloat covariance = first.covariance - second.covariance;
    const float variance = first.variance + second.variance;
    d_variance = variance / 2;
    const float size = std::abs(covariance);
    d_turn = covariance * (1 / size);
    d_dc = (std::conj(1.0F - d_turn) * (first.mean_b - d_turn * first.mean_a) +
            std::conj(1.0F + d_turn) * (second.mean_b + d_turn * second.mean_a)) /
           4.0F;
    // A tone correlates both symbols alike, and is no noise.
    const float tone = std::abs(first.covariance + second.covariance);
    d_dc_variance =
        std::max(variance - size - tone, (variance - size) / 16) / static_cast<float>(2 * fft_len);
    // At a high SNR what is left is a smoother's interference, which need not average out.
    d_dc_variance = std::max(d_dc_variance, std::min(variance - size, faint_dc * variance) / clear);
    // One training symbol alone, a symbol off its place, is no likeness.
    const float balance = std::abs(first.covariance) / std::abs(second.covariance) /
                          (step < max_gain_step ? fall / level : 1);
    d_likeness = balance > 1 / max_imbalance && balance < max_imbalance ? size / variance : 0;
}

cfloat training_halves::clear_dc(double cfo, cfloat leak) const
{
    // The leak is carrier 0, which the second symbol leaves empty. `overlap` is its mean there.
    const double angle = pi * cfo + 1e-9;
    const auto overlap = cfloat(std::sin(angle) / (d_fft_len * std::sin(angle / d_fft_len)) *
                                std::polar(1.0, angle * (d_fft_len - 1) / d_fft_len));
    const float apart = std::max(1 - std::norm(overlap), 1e-6F);
    const cfloat beside_leak = (d_dc - overlap * leak) / apart;
    // Near a CFO of zero the two cannot be told apart, and then it does not matter. There noise
    // can look like a great offset that a great leak cancels.
    const bool modest = std::norm(beside_leak) < 4 * (std::norm(d_dc) + std::norm(leak));
    if (modest && std::norm(beside_leak - d_dc) * apart > clear * d_dc_variance)
        return std::norm(beside_leak) * apart > clear * d_dc_variance ? beside_leak : 0;
    return std::norm(d_dc) > clear * d_dc_variance ? d_dc : 0;
}

/// Each antenna's channel is its covariance with the clearest one, and its noise is the part of it
/// that the halves do not share.
std::vector<cfloat> mrc_weights(const antenna_pointers<const cfloat>& windows, int fft_len,
                                int stride)
{
    std::vector<training_halves> halves;
    size_t best = 0;
    for (const cfloat* window : windows)
        if (halves.emplace_back(window, fft_len, stride).likeness() > halves[best].likeness())
            best = halves.size() - 1;
    const auto noise = [](const training_halves& one) {
        return one.variance() * std::max(1 - one.likeness(), 1e-3F);
    };
    const float signal = halves[best].variance() * halves[best].likeness();
    const int count = stride + fft_len;
    std::vector<cfloat> weights(windows.size());
    for (size_t a = 0; a < windows.size(); ++a) {
        if (!(signal > 0 && halves[a].variance() > 1e-30F && std::isfinite(halves[a].variance())))
            continue;
        cfloat product;
        cfloat own_sum;
        cfloat best_sum;
        for (int n = 0; n < count; ++n) {
            product += windows.at(best)[n] * std::conj(windows.at(a)[n]);
            own_sum += windows.at(a)[n];
            best_sum += windows.at(best)[n];
        }
        const float share = 1 / static_cast<float>(count);
        const cfloat channel = (product - best_sum * std::conj(own_sum) * share) * (share / signal);
        weights[a] = a == best ? 1 : channel * (noise(halves[best]) / noise(halves[a]));
    }
    return weights;
}

} // namespace gr::ncontinuous::dsp
