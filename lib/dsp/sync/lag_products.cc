// SPDX-License-Identifier: GPL-3.0-or-later
#include "lag_products.h"

#include "dsp/core/simd.h"

#include <algorithm>

namespace gr::ncontinuous::dsp {
namespace {

struct product {
    float real;
    float imag;
    float energy;
};

[[gnu::always_inline]] inline product multiply(const float* early, const float* late,
                                               const cfloat& dc)
{
    const float a = early[0] - dc.real();
    const float b = early[1] - dc.imag();
    const float c = late[0] - dc.real();
    const float d = late[1] - dc.imag();
    const float energy = (a * a + b * b + c * c + d * d) / 2;
    const bool valid = energy < max_amplitude * max_amplitude;
    return {valid ? a * c + b * d : 0, valid ? a * d - b * c : 0, valid ? energy : 0};
}

} // namespace

void lag_fold::clear()
{
    for (buffer<float>* sums : {&real, &imag, &energy})
        std::fill(sums->begin(), sums->end(), 0.0F);
}

void lag_fold::add(const cfloat* samples, int count, int lag, cfloat dc)
{
    const auto period = static_cast<int>(real.size());
    simd::run([=, &dc, re = real.data(), im = imag.data(), power = energy.data()](auto) {
        const cfloat offset = dc;
        for (int row = 0; row < count; row += period) {
            const float* early = floats(samples + row);
            const float* late = floats(samples + row + lag);
            const ptrdiff_t places = std::min(period, count - row);
#pragma omp simd
            for (ptrdiff_t n = 0; n < places; ++n) {
                re[n] += multiply(early + 2 * n, late + 2 * n, offset).real;
                im[n] += multiply(early + 2 * n, late + 2 * n, offset).imag;
                power[n] += multiply(early + 2 * n, late + 2 * n, offset).energy;
            }
        }
    });
}

cfloat finite_mean(const cfloat* samples, int count)
{
    return simd::run([parts = floats(samples), count](auto lanes) {
        using vector = simd::vec<float, lanes>;
        const ptrdiff_t whole = 2 * static_cast<ptrdiff_t>(count) / lanes * lanes;
        vector sums{};
        for (ptrdiff_t i = 0; i < whole; i += lanes) {
            const vector values = simd::at<lanes>(parts + i);
            sums += values * values < max_amplitude * max_amplitude ? values : vector{};
        }
        cfloat sum;
        for (int lane = 0; lane < lanes; lane += 2)
            sum += cfloat(sums[lane], sums[lane + 1]);
        for (ptrdiff_t i = whole; i < 2 * static_cast<ptrdiff_t>(count); i += 2)
            if (const cfloat value(parts[i], parts[i + 1]); std::abs(value) < max_amplitude)
                sum += value;
        return sum / static_cast<float>(std::max(count, 1));
    });
}

lag_sum sum_lag_products(const cfloat* samples, int count, int lag, cfloat dc)
{
    return simd::run([early = floats(samples), late = floats(samples + lag), count, &dc](auto) {
        const cfloat offset = dc;
        float real = 0;
        float imag = 0;
        float energy = 0;
#pragma omp simd reduction(+ : real, imag, energy)
        for (ptrdiff_t n = 0; n < count; ++n) {
            real += multiply(early + 2 * n, late + 2 * n, offset).real;
            imag += multiply(early + 2 * n, late + 2 * n, offset).imag;
            energy += multiply(early + 2 * n, late + 2 * n, offset).energy;
        }
        return lag_sum{{real, imag}, energy};
    });
}

} // namespace gr::ncontinuous::dsp
