// SPDX-License-Identifier: GPL-3.0-or-later
#include "periodogram.h"

#include <volk/volk.h>

#include <algorithm>

namespace gr::ncontinuous::dsp {

periodogram::periodogram(int fft_len)
    : d_fft(bins_per_subband * fft_len, fft::forward), d_window(size_t{bins_per_subband} * fft_len),
      d_bins(d_window.size()), d_powers(d_window.size()), d_subbands(fft_len)
{
    for (int i = 0; i < size(); ++i)
        d_window[i] = static_cast<float>((1 - std::cos(2 * pi * i / size())) / size());
}

void periodogram::transform(const cfloat* samples)
{
    // VOLK picks its kernel by alignment, which must not depend on where the samples lie.
    std::copy_n(samples, size(), d_fft.in());
    volk_32fc_32f_multiply_32fc(d_fft.in(), d_fft.in(), d_window.data(), size());
    d_fft.execute_to(d_bins.data());
}

void periodogram::measure(cfloat image)
{
    if (image != cfloat()) {
        const float gain = 1 / (1 - std::norm(image));
        for (int i = 0; 2 * i <= size(); ++i) {
            cfloat& mirror = d_bins[i == 0 ? 0 : size() - i];
            const cfloat upper = d_bins[i];
            const cfloat lower = mirror;
            d_bins[i] = gain * (upper - image * std::conj(lower));
            mirror = gain * (lower - image * std::conj(upper));
        }
    }
    volk_32fc_magnitude_squared_32f(d_powers.data(), d_bins.data(), size());
    const float* power = d_powers.data();
    d_subbands[0] = (power[size() - 2] + power[size() - 1] + power[0] + power[1]) / 4;
    for (size_t k = 1; k < d_subbands.size(); ++k)
        d_subbands[k] = (power[4 * k - 2] + power[4 * k - 1] + power[4 * k] + power[4 * k + 1]) / 4;
}

} // namespace gr::ncontinuous::dsp
