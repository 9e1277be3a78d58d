// SPDX-License-Identifier: GPL-3.0-or-later
#include "spectrum_sum.h"

#include "dsp/core/simd.h"

#include <volk/volk.h>

#include <algorithm>
#include <stdexcept>
#include <utility>

namespace gr::ncontinuous::dsp {

spectrum_sum::spectrum_sum(std::vector<float> window, int hop, int bins)
    : d_window(std::move(window)), d_hop(hop), d_fft(bins, fft::forward), d_total(bins)
{
    if (hop < 1 || d_hop > d_window.size() || d_window.size() > d_total.size())
        throw std::invalid_argument("hop, window and bins must rise in that order");
    std::fill_n(d_fft.in(), bins, cfloat());
}

void spectrum_sum::add(const cfloat* samples, std::size_t count)
{
    // Only the segments that begin in an earlier piece need a copy.
    const std::size_t old = d_pending.size();
    d_pending.insert(d_pending.end(), samples, samples + std::min(count, d_window.size()));
    const std::size_t next = add_segments(d_pending.data(), d_pending.size());
    if (count <= d_window.size()) {
        d_pending.erase(d_pending.begin(), d_pending.begin() + static_cast<std::ptrdiff_t>(next));
        return;
    }
    const cfloat* first = samples + (next - old);
    d_pending.assign(first + add_segments(first, count - (next - old)), samples + count);
}

std::size_t spectrum_sum::add_segments(const cfloat* samples, std::size_t count)
{
    std::size_t first = 0;
    for (; first + d_window.size() <= count; first += d_hop, ++d_segments) {
        volk_32fc_32f_multiply_32fc(d_fft.in(), samples + first, d_window.data(), d_window.size());
        d_fft.execute();
        const auto* parts = reinterpret_cast<const float*>(d_fft.out());
        simd::run([parts, total = d_total.data(), bins = d_total.size()](auto /*lanes*/) {
            for (std::size_t k = 0; k < bins; ++k)
                total[k] += parts[2 * k] * parts[2 * k] + parts[2 * k + 1] * parts[2 * k + 1];
        });
    }
    return first;
}

} // namespace gr::ncontinuous::dsp
