// SPDX-License-Identifier: GPL-3.0-or-later
// Least squares on tones, in double precision.
#pragma once

#include "dsp/core/types.h"

namespace gr::ncontinuous::dsp {

using cdouble = std::complex<double>;

/// exp(2 pi j bin time / size), with no error from large angles.
class tone_table
{
public:
    explicit tone_table(int size) : d_circle(size)
    {
        for (int i = 0; i < size; ++i)
            d_circle[i] = std::polar(1.0, 2 * pi * i / size);
    }
    cdouble at(int bin, int time) const
    {
        const auto size = static_cast<int64_t>(d_circle.size());
        const int64_t place = int64_t{bin} * time % size;
        return d_circle[place < 0 ? place + size : place];
    }

private:
    std::vector<cdouble> d_circle;
};

/// A correlation at any lag, given its values from lag 0 on.
inline cdouble hermitian(const std::vector<cdouble>& lags, int lag)
{
    return lag >= 0 ? lags[lag] : std::conj(lags[-lag]);
}

/// A = L L^H for a positive definite A that grows a row at a time.
class cholesky
{
public:
    /// Takes A's next row, up to the diagonal. Returns false if A is then not positive definite.
    bool add_row(std::vector<cdouble> row)
    {
        double pivot = row.back().real();
        for (cdouble& value : row)
            value = std::conj(value);
        forward(row.data());
        for (size_t i = 0; i < d_rows.size(); ++i)
            pivot -= std::norm(row[i] = std::conj(row[i]));
        row.back() = std::sqrt(pivot);
        if (pivot > 0)
            d_rows.push_back(std::move(row));
        return pivot > 0;
    }

    /// x = L^-1 x, of which the values before `first` are done.
    void forward(cdouble* x, size_t first = 0) const
    {
        for (size_t i = first; i < d_rows.size(); ++i) {
            cdouble sum = x[i];
            for (size_t j = 0; j < i; ++j)
                sum -= d_rows[i][j] * x[j];
            x[i] = sum / d_rows[i][i].real();
        }
    }

    /// x = L^-H x
    void backward(cdouble* x) const
    {
        for (size_t i = d_rows.size(); i-- > 0;) {
            const cdouble value = x[i] /= d_rows[i][i].real();
            for (size_t j = 0; j < i; ++j)
                x[j] -= std::conj(d_rows[i][j]) * value;
        }
    }

private:
    std::vector<std::vector<cdouble>> d_rows;
};

} // namespace gr::ncontinuous::dsp
