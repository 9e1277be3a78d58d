// SPDX-License-Identifier: GPL-3.0-or-later
#include "predistortion_filter.h"

#include "dsp/core/require.h"
#include "dsp/core/simd.h"

#include <algorithm>
#include <array>

namespace gr::ncontinuous::dsp {
namespace {

constexpr int piece = 512;
constexpr size_t max_gains = 4097, max_terms = 128, max_coefficients = 8;
constexpr size_t usual_coefficients = 3; // as calibrate fits them
constexpr float largest = 1e6F;          // of any number, so that no product overflows
constexpr float limit = 1 - 1e-6F;       // rounding could pass full scale itself

void require_modest(const std::vector<cfloat>& values, const char* what)
{
    for (const cfloat value : values)
        require(std::abs(value) <= largest, what, " must be finite and at most ", largest, ", not ",
                value);
}

/// Whole vectors, so that a sample meets the same instructions wherever the input is cut.
int in_whole_vectors(int count)
{
    return round_up(count, simd::max_lanes);
}

} // namespace

predistortion_filter::predistortion_filter(predistortion inverse)
    : d_inverse(std::move(inverse)), d_sum_real(piece), d_sum_imag(piece), d_result(piece)
{
    const auto& [gains, top, terms] = d_inverse;
    require(gains.size() >= 2 && gains.size() <= max_gains, "there must be 2 to ", max_gains,
            " gains, not ", gains.size());
    require_modest(gains, "a gain");
    require(top >= 1 / largest && top <= largest, "top must be ", 1 / largest, " to ", largest,
            ", not ", top);
    require(terms.size() <= max_terms, "there may be ", max_terms, " terms, not ", terms.size());
    for (const predistortion::term& term : terms) {
        for (const int delay : {term.signal_delay, term.envelope_delay}) {
            require(delay >= -predistortion::max_delay && delay <= predistortion::max_delay,
                    "a delay must be within ", predistortion::max_delay, " samples, not ", delay);
            d_behind = std::max(d_behind, delay);
            d_ahead = std::max(d_ahead, -delay);
        }
        require(!term.coefficients.empty() && term.coefficients.size() <= max_coefficients,
                "a term must have 1 to ", max_coefficients, " coefficients, not ",
                term.coefficients.size());
        require_modest(term.coefficients, "a coefficient");
    }
    for (size_t i = 0; i < gains.size(); ++i) {
        const cfloat rise = gains[std::min(i + 1, gains.size() - 1)] - gains[i];
        d_table.insert(d_table.end(), {gains[i].real(), gains[i].imag(), rise.real(), rise.imag()});
    }
    reset();
}

void predistortion_filter::reset()
{
    for (buffer<float>* line : {&d_real, &d_imag, &d_envelope})
        line->assign(d_behind + d_ahead + piece, 0);
    d_held = 0;
}

void predistortion_filter::add_terms(int count)
{
    std::copy_n(&d_real[d_behind], count, d_sum_real.begin());
    std::copy_n(&d_imag[d_behind], count, d_sum_imag.begin());
    for (const predistortion::term& term : d_inverse.terms) {
        const auto add = [&](auto powers) {
            std::array<cfloat, powers> factors{};
            std::copy(term.coefficients.begin(), term.coefficients.end(), factors.begin());
            simd::run([factors, real = &d_real[d_behind - term.signal_delay],
                       imag = &d_imag[d_behind - term.signal_delay],
                       envelope = &d_envelope[d_behind - term.envelope_delay],
                       sum_real = d_sum_real.data(), sum_imag = d_sum_imag.data(),
                       count](auto lanes) {
                using vec = simd::vec<float, lanes>;
                for (int n = 0; n < count; n += lanes) {
                    const vec r = simd::at<lanes>(envelope + n);
                    vec power = r, gain_i = r * factors[0].real(), gain_q = r * factors[0].imag();
#pragma GCC unroll 8
                    for (size_t i = 1; i < factors.size(); ++i) {
                        power *= r;
                        gain_i += power * factors[i].real();
                        gain_q += power * factors[i].imag();
                    }
                    const vec i = simd::at<lanes>(real + n), q = simd::at<lanes>(imag + n);
                    simd::at<lanes>(sum_real + n) =
                        simd::at<lanes>(sum_real + n) + i * gain_i - q * gain_q;
                    simd::at<lanes>(sum_imag + n) =
                        simd::at<lanes>(sum_imag + n) + i * gain_q + q * gain_i;
                }
            });
        };
        if (term.coefficients.size() <= usual_coefficients)
            add(std::integral_constant<size_t, usual_coefficients>());
        else
            add(std::integral_constant<size_t, max_coefficients>());
    }
}

void predistortion_filter::apply_gains(int count)
{
    const auto last = static_cast<float>(d_inverse.gains.size() - 1);
    simd::run([real = d_sum_real.data(), imag = d_sum_imag.data(), table = d_table.data(),
               out = floats(d_result.data()), steps = last / d_inverse.top, last,
               blocks = count / simd::max_lanes](auto) {
        const int count = blocks * simd::max_lanes;
        alignas(64) std::array<int, piece> places;
        alignas(64) std::array<float, piece> parts;
#pragma omp simd
        for (int n = 0; n < count; ++n) {
            const float place = std::sqrt(real[n] * real[n] + imag[n] * imag[n]) * steps;
            places[n] = static_cast<int>(place < last ? place : last);
            parts[n] = (place < last ? place : last) - static_cast<float>(places[n]);
        }
        // Plain loads are faster than the vector gathers that one loop would have.
#pragma GCC unroll 4
        for (int n = 0; n < count; ++n) {
            const float* entry = table + 4 * places[n];
            simd::at<2>(out + 2 * n) = simd::at<2>(entry) + parts[n] * simd::at<2>(entry + 2);
        }
#pragma omp simd
        for (int n = 0; n < count; ++n) {
            const float i = real[n] * out[2 * n] - imag[n] * out[2 * n + 1];
            const float q = real[n] * out[2 * n + 1] + imag[n] * out[2 * n];
            const float drive = std::sqrt(i * i + q * q);
            const float cut = limit / (drive > limit ? drive : limit);
            out[2 * n] = cut * i;
            out[2 * n + 1] = cut * q;
        }
    });
}

int predistortion_filter::process_piece(const cfloat* in, cfloat* out, int count)
{
    const int first = d_behind + d_held;
    std::copy_n(in, count, d_result.begin());
    simd::run([x = floats(d_result.data()), real = &d_real[first], imag = &d_imag[first],
               envelope = &d_envelope[first], scale = 1 / d_inverse.top,
               blocks = in_whole_vectors(count) / simd::max_lanes](auto) {
#pragma omp simd
        for (int n = 0; n < blocks * simd::max_lanes; ++n) {
            const float i = x[2 * n], q = x[2 * n + 1];
            const float amplitude = std::sqrt(i * i + q * q);
            real[n] = amplitude < largest ? i : 0;
            imag[n] = amplitude < largest ? q : 0;
            const float r = amplitude < largest ? amplitude * scale : 0;
            envelope[n] = r < 1 ? r : 1;
        }
    });
    const int ready = std::max(d_held + count - d_ahead, 0);
    d_held += count - ready;
    add_terms(in_whole_vectors(ready));
    apply_gains(in_whole_vectors(ready));
    std::copy_n(d_result.begin(), ready, out);
    for (buffer<float>* line : {&d_real, &d_imag, &d_envelope})
        if (ready > 0)
            std::copy_n(line->begin() + ready, d_behind + d_held, line->begin());
    return ready;
}

size_t predistortion_filter::process(const cfloat* in, cfloat* out, size_t count)
{
    size_t written = 0;
    for (size_t read = 0; read < count; read += piece)
        written += process_piece(in + read, out + written,
                                 static_cast<int>(std::min<size_t>(piece, count - read)));
    return written;
}

void predistortion_filter::flush(cfloat* out)
{
    const std::vector<cfloat> zeros(d_ahead);
    process(zeros.data(), out, zeros.size());
    reset();
}

} // namespace gr::ncontinuous::dsp
