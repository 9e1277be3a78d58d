// SPDX-License-Identifier: GPL-3.0-or-later
// Sums may be reordered: each runs over one row.
#include "low_rank.h"

#include "dsp/core/simd.h"

namespace gr::ncontinuous::dsp {

low_rank::low_rank(const std::vector<cfloat>& q, const std::vector<cfloat>& c, int width,
                   float scale)
    : d_width(width), d_rank(static_cast<int>(c.size()) / width),
      d_conjugate(round_up(width, simd::max_lanes / 2)), d_swapped(d_conjugate), d_weights(d_rank),
      d_result(round_up(static_cast<int>(q.size()) / std::max(d_rank, 1), simd::max_lanes)),
      d_quadrature(d_result)
{
    d_c.resize(d_rank * d_conjugate.size());
    d_q.resize(d_rank * d_result.size());
    for (size_t i = 0; i < c.size(); ++i)
        d_c[i / width * d_conjugate.size() + i % width] = c[i];
    for (size_t i = 0; i < q.size(); ++i)
        d_q[i % d_rank * d_result.size() + i / d_rank] = scale * q[i];
}

const cfloat* low_rank::apply(const cfloat* x)
{
    // With x conjugated, and with its parts swapped, both parts of a product are plain real sums.
    simd::run([x = floats(x), conjugate = floats(d_conjugate.data()), width = d_width,
               swapped = floats(d_swapped.data()), c = floats(d_c.data()), rank = d_rank,
               vectors = 2 * d_conjugate.size() / simd::max_lanes, w = d_weights.data()](auto) {
        NCONTINUOUS_NO_OVERLAP
        for (int i = 0; i < 2 * width; i += 2) {
            conjugate[i] = swapped[i + 1] = x[i];
            conjugate[i + 1] = -(swapped[i] = x[i + 1]);
        }
        const size_t n = vectors * simd::max_lanes; // so that the compiler sees whole vectors
        for (int r = 0; r < rank; ++r) {
            float real = 0, imag = 0;
            for (size_t i = 0; i < n; ++i) {
                real += c[r * n + i] * conjugate[i];
                imag += c[r * n + i] * swapped[i];
            }
            w[r] = {real, imag};
        }
    });
    simd::run([q = floats(d_q.data()), w = d_weights.data(), y = floats(d_result.data()),
               z = floats(d_quadrature.data()), n = 2 * d_result.size(),
               rank = d_rank](auto lanes) {
        for (size_t i = 0; i < n; i += 2 * lanes) {
            simd::vec<float, lanes> y0{}, y1{}, z0{}, z1{};
            for (int r = 0; r < rank; ++r) {
                y0 += simd::at<lanes>(q + r * n + i) * w[r].real();
                z0 += simd::at<lanes>(q + r * n + i) * w[r].imag();
                y1 += simd::at<lanes>(q + r * n + i + lanes) * w[r].real();
                z1 += simd::at<lanes>(q + r * n + i + lanes) * w[r].imag();
            }
            simd::at<lanes>(y + i) = y0, simd::at<lanes>(y + i + lanes) = y1;
            simd::at<lanes>(z + i) = z0, simd::at<lanes>(z + i + lanes) = z1;
        }
        NCONTINUOUS_NO_OVERLAP
        for (size_t i = 0; i < n; i += 2) {
            y[i] -= z[i + 1];
            y[i + 1] += z[i];
        }
    });
    return d_result.data();
}

} // namespace gr::ncontinuous::dsp
