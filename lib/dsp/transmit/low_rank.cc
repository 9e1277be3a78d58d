// SPDX-License-Identifier: GPL-3.0-or-later
// Sums may be reordered: each runs over one row.
#include "low_rank.h"

#include "dsp/core/simd.h"

#include <algorithm>

namespace gr::ncontinuous::dsp {

low_rank::low_rank(const std::vector<cfloat>& q, const std::vector<cfloat>& c, int width,
                   float scale)
    : d_width(width), d_rank(static_cast<int>(c.size()) / width),
      d_conjugate(round_up(width, simd::max_lanes / 2)), d_swapped(d_conjugate),
      d_weights(round_up(d_rank, rows_at_once)),
      d_result(round_up(static_cast<int>(q.size()) / std::max(d_rank, 1), simd::max_lanes)),
      d_quadrature(d_result)
{
    d_c.resize(d_weights.size() * d_conjugate.size());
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
        // The sums of three rows together hide the latency of the multiply-add.
        for (int r = 0; r < rank; r += rows_at_once) {
            const float* row = c + r * n;
            float re0 = 0, im0 = 0, re1 = 0, im1 = 0, re2 = 0, im2 = 0;
            for (size_t i = 0; i < n; ++i) {
                re0 += row[i] * conjugate[i], im0 += row[i] * swapped[i];
                re1 += row[n + i] * conjugate[i], im1 += row[n + i] * swapped[i];
                re2 += row[2 * n + i] * conjugate[i], im2 += row[2 * n + i] * swapped[i];
            }
            w[r] = {re0, im0}, w[r + 1] = {re1, im1}, w[r + 2] = {re2, im2};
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
