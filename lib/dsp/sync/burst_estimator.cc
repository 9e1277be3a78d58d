// SPDX-License-Identifier: GPL-3.0-or-later
// Sums may be reordered: each runs over one symbol.
#include "burst_estimator.h"

#include "dsp/core/carrier_map.h"
#include "dsp/core/fft_window.h"
#include "dsp/core/phase_ramp.h"
#include "dsp/core/simd.h"
#include "training_halves.h"

#include <algorithm>
#include <utility>

namespace gr::ncontinuous::dsp {
namespace {

/// Of neighbouring carriers. Paths half a symbol apart have none, and look like a CFO.
constexpr float min_coherence = 0.3F;
/// Variances: 10, which noise exceeds once in 22,000, and twice that as second differences overlap.
constexpr float clear_image = 20;

/// A frame on the centre of an adjacent channel is another link's, however quiet our own is.
bool in_next_channel(const std::vector<int>& carriers, int offset)
{
    const int span = carriers.back() - carriers.front() + 1;
    return std::abs(std::abs(offset) - span / 0.9) < span / 27.0;
}

training_values by_carrier(const std::vector<int>& carriers, const std::vector<cfloat>& symbols)
{
    training_values values;
    for (size_t i = 0; i < carriers.size(); ++i)
        values[carriers[i]] = symbols[i] + symbols[carriers.size() + i];
    return values;
}

} // namespace

burst_estimator::burst_estimator(const numerology& grid, const std::vector<cfloat>& training)
    : burst_estimator(grid, by_carrier(grid.carriers(), training))
{
}

burst_estimator::burst_estimator(const numerology& grid, const training_values& training)
    : d_carriers(rising(grid.carriers())), d_fft_len(grid.fft_len()), d_first_cp(grid.cp_len(0)),
      d_stride(d_fft_len + grid.cp_len(1)), d_backoff(window_backoff(grid)),
      d_offsets(training, d_fft_len, d_stride), d_profile(grid, d_carriers),
      d_forward(d_fft_len, fft::forward), d_times(counting(d_fft_len / 2, 0)),
      d_ramp(d_fft_len / 2), d_response(d_carriers.size()), d_mirrored(d_response.size()),
      d_corrected(d_stride + d_fft_len)
{
    for (const auto& [k, value] : training)
        d_training.push_back(value);
}

std::optional<burst> burst_estimator::measure(const antenna_pointers<const cfloat>& ends,
                                              float min_likeness)
{
    if (ends.size() == 1) {
        std::optional<burst> found = measure_one(ends, min_likeness);
        return found && !may_be_data(ends, found->likeness) ? found : std::nullopt;
    }
    const int lead = 2 * d_fft_len + d_stride;
    const auto weights = mrc_weights(ends.from(-d_fft_len - d_stride), d_fft_len, d_stride);
    d_combined.assign(lead + reach(), 0);
    for (size_t a = 0; a < ends.size(); ++a)
        for (int n = 0; n < lead + reach() && weights[a] != cfloat(); ++n)
            d_combined[n] += weights[a] * ends.at(a)[n - lead];
    std::optional<burst> found = measure_one(&d_combined[lead], min_likeness);
    if (!found || may_be_data(ends, found->likeness))
        return std::nullopt;

    found->corrections.clear();
    int earliest = 0;
    for (const cfloat* end : ends) {
        const cfloat* window = end + found->start + d_first_cp - d_backoff;
        fine_values fine = refine(window, found->cfo);
        const bool clear =
            fine.likeness > min_likeness && d_profile.concentrated(d_response.data());
        if (clear) {
            const int path = d_profile.first_path(d_response.data()) - d_backoff;
            earliest = std::min(earliest, (path + 3 * d_fft_len / 2) % d_fft_len - d_fft_len / 2);
        }
        found->corrections.push_back(fine.likeness > 0 ? correction(window, fine) : iq_map());
    }
    found->start += earliest >= -d_first_cp ? earliest : 0;
    return found;
}

std::optional<burst> burst_estimator::measure_one(const cfloat* end, float min_likeness)
{
    const cfloat* window = end - d_fft_len - d_stride;
    const training_halves coarse(window, d_fft_len, d_stride);
    if (!(coarse.likeness() > 0))
        return std::nullopt;
    set_cfo(coarse.cfo());
    transform(window, coarse.dc(), coarse.second_gain(), false);
    const int offset = d_offsets.find(d_forward.out());
    if (in_next_channel(d_carriers, offset))
        return std::nullopt;
    match(offset, d_response);
    if (!d_profile.concentrated(d_response.data()))
        return std::nullopt;

    const int earliest = d_fft_len - reach();
    const int delay =
        (d_profile.first_path(d_response.data()) + d_fft_len + earliest) % d_fft_len - earliest;
    window += delay - d_backoff;
    fine_values fine = refine(window, offset + coarse.cfo());
    if (!(fine.likeness > min_likeness))
        return std::nullopt;
    d_offsets.confirm(offset);
    const iq_map map = correction(window, fine);
    return burst{delay - training_samples(), 0, fine.cfo, fine.likeness, {map}};
}

/// What is as strong as the last burst and far noisier may be that burst's data, which it would cut
/// short. That needs more proof, though only once, so that a weak sender is not shut out.
bool burst_estimator::may_be_data(const antenna_pointers<const cfloat>& ends, float likeness)
{
    float power = 0;
    for (const cfloat* end : ends)
        power += training_halves(end - d_fft_len - d_stride, d_fft_len, d_stride).variance();
    const float rise = power / std::exchange(d_last_power, power);
    return likeness < 0.6F * std::exchange(d_last_likeness, likeness) && rise > 0.5F && rise < 2 &&
           !d_profile.concentrated(d_response.data(), delay_profile::sure_surprise);
}

/// Measures again without an image, since that has blurred every estimate, its own too.
iq_map burst_estimator::correction(const cfloat* window, fine_values& fine)
{
    const iq_map first = iq_map::removing_image(fine.image);
    if (fine.image != cfloat()) {
        first.apply(window, d_stride + d_fft_len, d_corrected.data());
        fine = refine(d_corrected.data(), fine.cfo);
    }
    return first.then(iq_map::removing_dc(fine.dc)).then(iq_map::removing_image(fine.image));
}

burst_estimator::fine_values burst_estimator::refine(const cfloat* window, double rough_cfo)
{
    const int half = d_fft_len / 2;
    const training_halves halves(window, d_fft_len, d_stride);
    if (!(halves.likeness() > 0))
        return {rough_cfo, 0, 0, 0};
    set_cfo(rough_cfo + std::remainder(halves.cfo() - rough_cfo, 2));
    const cfloat leak = simd::run(
        [second = window + d_stride, ramp = d_ramp.data(), half, turn = phasor(-pi * d_cfo)](auto) {
            float real = 0;
            float imag = 0;
            for (int n = 0; n < half; ++n) {
                const cfloat value = (second[n] + turn * second[n + half]) * ramp[n];
                real += value.real();
                imag += value.imag();
            }
            return cfloat(real, imag) / static_cast<float>(2 * half);
        });
    const cfloat dc = halves.clear_dc(d_cfo, leak);
    transform(window, dc, halves.second_gain(), true);
    match(0, d_mirrored);
    transform(window, dc, halves.second_gain(), false);
    match(0, d_response);

    // The steps up from even carriers gain the second symbol's turn, and those from odd lose it.
    std::array<cfloat, 2> steps;
    float power = 0;
    for (size_t i = 1; i < d_carriers.size(); ++i)
        if (d_carriers[i] == d_carriers[i - 1] + 1) {
            const cfloat step = d_response[i] * std::conj(d_response[i - 1]);
            steps[d_carriers[i - 1] & 1] += step;
            power += std::abs(step.real()) + std::abs(step.imag());
        }
    const cfloat slope = phasor(std::arg(steps[0] + steps[1]));
    const cfloat turned = steps[0] * std::conj(slope) + std::conj(steps[1]) * slope;
    const double turn = std::abs(turned) > min_coherence * power ? std::arg(turned) : 0;
    return {d_cfo + turn * d_fft_len / (2 * pi * d_stride), dc, find_image(slope, phasor(-turn)),
            halves.likeness()};
}

void burst_estimator::set_cfo(double cfo)
{
    d_cfo = cfo;
    phase_ramp(d_times.data(), d_fft_len / 2, 0, -cfo / d_fft_len, d_ramp.data());
}

/// One FFT gives the first symbol's even bins, from the sum of its halves, and the second's odd.
void burst_estimator::transform(const cfloat* window, cfloat dc, float second_gain, bool conjugate)
{
    simd::run([first = floats(window), second = floats(window + d_stride), dc, half = d_fft_len / 2,
               ramp = floats(d_ramp.data()), out = floats(d_forward.in()),
               sign = conjugate ? -1.0F : 1.0F, half_turn = phasor(-pi * d_cfo),
               symbol_turn = second_gain * phasor(-2 * pi * d_cfo * d_stride / d_fft_len)](auto) {
        const auto at = [&](const float* parts, int n) {
            return cfloat(parts[2 * n] - dc.real(), sign * (parts[2 * n + 1] - dc.imag()));
        };
        NCONTINUOUS_NO_OVERLAP
        for (int n = 0; n < half; ++n) {
            const cfloat turn(ramp[2 * n], ramp[2 * n + 1]);
            const cfloat even = (at(first, n) + half_turn * at(first, n + half)) * turn;
            const cfloat odd =
                (at(second, n) - half_turn * at(second, n + half)) * turn * symbol_turn;
            out[2 * n] = even.real() + odd.real();
            out[2 * n + 1] = even.imag() + odd.imag();
            out[2 * (n + half)] = even.real() - odd.real();
            out[2 * (n + half) + 1] = even.imag() - odd.imag();
        }
    });
    d_forward.execute();
}

/// Takes the training off the last transform. The result has a scale whose squares fit a float.
void burst_estimator::match(int offset, buffer<cfloat>& response) const
{
    const float scale = 1 / static_cast<float>(d_fft_len);
    const std::array<cfloat, 2> turns = {scale, scale * d_offsets.second_symbol_turn(offset)};
    for (size_t i = 0; i < response.size(); ++i) {
        const int k = d_carriers[i];
        const int bin = k + offset;
        response[i] = d_forward.out()[bin < 0 ? bin + d_fft_len : bin] * std::conj(d_training[i]) *
                      turns[k & 1];
    }
}

/// Second differences leave little of the channel. The variance is summed carrier by carrier, so
/// that a line which is its own mirror makes no image.
cfloat burst_estimator::find_image(cfloat slope, cfloat odd_turn) const
{
    const std::array<cfloat, 2> middles = {2.0F * std::conj(odd_turn), 2.0F * odd_turn};
    cdouble product;
    cdouble weighted_product;
    double power = 0;
    double squared_power = 0;
    double cross_power = 0;
    for (size_t i = 1; i + 1 < d_carriers.size(); ++i) {
        if (d_carriers[i + 1] != d_carriers[i - 1] + 2)
            continue;
        const auto bend = [&](const buffer<cfloat>& values) {
            return cdouble(values[i - 1] * slope + values[i + 1] * std::conj(slope) -
                           values[i] * middles[d_carriers[i] & 1]);
        };
        const auto seen = bend(d_response);
        const auto mirrored = bend(d_mirrored);
        const double weight = std::norm(mirrored);
        product += seen * std::conj(mirrored);
        weighted_product += seen * std::conj(mirrored) * weight;
        power += weight;
        squared_power += weight * weight;
        cross_power += std::norm(seen) * weight;
    }
    const cdouble image = product / power;
    const double misfit = cross_power - 2 * (weighted_product * std::conj(image)).real() +
                          std::norm(image) * squared_power;
    const bool clear = std::norm(product) > clear_image * misfit && std::abs(image) < max_image;
    return clear ? cfloat(image) : 0;
}

} // namespace gr::ncontinuous::dsp
