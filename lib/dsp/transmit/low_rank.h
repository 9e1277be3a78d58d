// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/types.h"

namespace gr::ncontinuous::dsp {

/// y = Q (C x), for a tall Q and a wide C. At such sizes it beats a VOLK dot product for each row.
class low_rank
{
public:
    low_rank() = default;
    /// Both matrices come row by row, and C has `width` columns.
    low_rank(const std::vector<cfloat>& q, const std::vector<cfloat>& c, int width,
             float scale = 1);

    /// Returns y, which holds until the next call.
    const cfloat* apply(const cfloat* x);

private:
    static constexpr int rows_at_once = 3;

    int d_width = 0;
    int d_rank = 0;
    buffer<cfloat> d_c; // rows, padded to whole vectors
    buffer<cfloat> d_q; // columns, likewise
    buffer<cfloat> d_conjugate, d_swapped, d_weights, d_result, d_quadrature;
};

} // namespace gr::ncontinuous::dsp
