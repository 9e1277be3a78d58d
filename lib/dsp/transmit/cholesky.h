// SPDX-License-Identifier: GPL-3.0-or-later
// Least squares on tones, in double precision.
#pragma once

#include "dsp/core/types.h"

namespace gr::ncontinuous::dsp {

/// The sum of conj(a) b.
cdouble dot(const cdouble* a, const cdouble* b, size_t count);
double real_dot(const double* a, const double* b, size_t count);
/// y -= gain x
void subtract(const cdouble* x, cdouble gain, cdouble* y, size_t count);

/// exp(2 pi j bin time / size), with no error from large angles.
class tone_table
{
public:
    explicit tone_table(int size);
    cdouble at(int bin, int time) const;
    /// Adds a bin's tone, from time 0 on.
    void add(int bin, double amplitude, std::vector<cdouble>& sums) const;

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
    bool add_row(std::vector<cdouble> row);
    /// x = L^-1 x, of which the values before `first` are done.
    void forward(cdouble* x, size_t first = 0) const;
    /// x = L^-H x
    void backward(cdouble* x) const;
    /// The same for many, a few at a time, so that each row of L is fetched less often.
    void forward(std::vector<std::vector<cdouble>>& columns) const;
    void backward(std::vector<std::vector<cdouble>>& columns) const;

private:
    std::vector<std::vector<cdouble>> d_rows; // conjugated
};

} // namespace gr::ncontinuous::dsp
