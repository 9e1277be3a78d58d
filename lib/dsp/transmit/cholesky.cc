// SPDX-License-Identifier: GPL-3.0-or-later
// Sums may be reordered: none runs over a stream.
#include "cholesky.h"

#include "dsp/core/simd.h"

#include <numeric>

namespace gr::ncontinuous::dsp {

cdouble dot(const cdouble* a, const cdouble* b, size_t count)
{
    return simd::run([a, b, x = reinterpret_cast<const double*>(a),
                      y = reinterpret_cast<const double*>(b), count](auto) {
        using pairs = simd::vec<double, 4>;
        pairs like[4]{}, unlike[4]{}; // NOLINT(*-avoid-c-arrays)
        size_t i = 0;
        const auto add = [&](size_t chain) {
            const size_t at = 2 * i + 4 * chain;
            const pairs left = simd::at<4>(x + at), right = simd::at<4>(y + at);
            like[chain] += left * right;
            unlike[chain] += left * NCONTINUOUS_SHUFFLE(right, right, 1, 0, 3, 2);
        };
        for (; i + 8 <= count; i += 8)
            add(0), add(1), add(2), add(3);
        for (; i + 2 <= count; i += 2)
            add(0);
        const pairs real = like[0] + like[1] + like[2] + like[3];
        const pairs imag = unlike[0] + unlike[1] + unlike[2] + unlike[3];
        return cdouble(real[0] + real[1] + real[2] + real[3],
                       imag[0] - imag[1] + imag[2] - imag[3]) +
               (i < count ? std::conj(a[i]) * b[i] : 0);
    });
}

double real_dot(const double* a, const double* b, size_t count)
{
    return simd::run([=](auto) { return std::inner_product(a, a + count, b, 0.0); });
}

void subtract(const cdouble* x, cdouble gain, cdouble* y, size_t count)
{
    simd::run([=](auto) {
        using pairs = simd::vec<double, 4>;
        const pairs turned = {-gain.imag(), gain.imag(), -gain.imag(), gain.imag()};
        for (size_t i = 0; i + 2 <= count; i += 2) {
            const pairs from = simd::at<4>(reinterpret_cast<const double*>(x + i));
            auto* to = reinterpret_cast<double*>(y + i);
            simd::at<4>(to) = simd::at<4>(to) - gain.real() * from -
                              turned * NCONTINUOUS_SHUFFLE(from, from, 1, 0, 3, 2);
        }
        if (count % 2 == 1)
            y[count - 1] -= gain * x[count - 1];
    });
}

tone_table::tone_table(int size) : d_circle(size)
{
    for (int i = 0; i < size; ++i)
        d_circle[i] = std::polar(1.0, 2 * pi * i / size);
}

cdouble tone_table::at(int bin, int time) const
{
    const auto size = static_cast<int64_t>(d_circle.size());
    const int64_t place = int64_t{bin} * time % size;
    return d_circle[place < 0 ? place + size : place];
}

void tone_table::add(int bin, double amplitude, std::vector<cdouble>& sums) const
{
    size_t place = 0;
    for (cdouble& sum : sums) {
        sum += amplitude * d_circle[place];
        place += bin;
        place -= place >= d_circle.size() ? d_circle.size() : 0;
    }
}

bool cholesky::add_row(std::vector<cdouble> row)
{
    for (cdouble& value : row)
        value = std::conj(value);
    forward(row.data());
    const double pivot = (row.back() - dot(row.data(), row.data(), d_rows.size())).real();
    if (!(pivot > 0))
        return false;
    row.back() = std::sqrt(pivot);
    d_rows.push_back(std::move(row));
    return true;
}

void cholesky::forward(cdouble* x, size_t first) const
{
    for (size_t i = first; i < d_rows.size(); ++i)
        x[i] = (x[i] - dot(d_rows[i].data(), x, i)) * (1 / d_rows[i][i].real());
}

void cholesky::forward(std::vector<std::vector<cdouble>>& columns) const
{
    for (size_t first = 0; first < columns.size(); first += 4)
        for (size_t i = 0; i < d_rows.size(); ++i) {
            const double scale = 1 / d_rows[i][i].real();
            for (size_t n = first; n < std::min(first + 4, columns.size()); ++n)
                columns[n][i] =
                    (columns[n][i] - dot(d_rows[i].data(), columns[n].data(), i)) * scale;
        }
}

void cholesky::backward(std::vector<std::vector<cdouble>>& columns) const
{
    for (size_t first = 0; first < columns.size(); first += 4)
        for (size_t i = d_rows.size(); i-- > 0;) {
            const double scale = 1 / d_rows[i][i].real();
            for (size_t n = first; n < std::min(first + 4, columns.size()); ++n)
                subtract(d_rows[i].data(), columns[n][i] *= scale, columns[n].data(), i);
        }
}

void cholesky::backward(cdouble* x) const
{
    for (size_t i = d_rows.size(); i-- > 0;)
        subtract(d_rows[i].data(), x[i] *= 1 / d_rows[i][i].real(), x, i);
}

} // namespace gr::ncontinuous::dsp
