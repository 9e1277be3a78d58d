// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ncontinuous/smoother.h>

#include "dsp/core/require.h"

#include <algorithm>
#include <cmath>

namespace gr::ncontinuous {

smoother::smoother(numerology grid) : smoother(std::move(grid), {}, {}, "plain OFDM") { }

smoother::smoother(numerology grid, matrix q, matrix c, std::string label, int before)
    : d_grid(std::move(grid)), d_q(std::move(q)), d_c(std::move(c)), d_label(std::move(label)),
      d_before(before)
{
    require(d_c.size() % d_grid.carrier_count() == 0, "C has ", d_c.size(),
            " values, which is not whole rows of ", d_grid.carrier_count(), " carriers");
    require(d_q.size() == static_cast<size_t>(length()) * rank(), "Q has ", d_q.size(),
            " values, which is not whole rows of rank ", rank());
    const int longest = d_grid.fft_len() + d_grid.min_cp_len();
    require(length() <= longest, "length ", length(), " is longer than a symbol (", longest,
            " samples)");
    const int earliest = std::min(length(), d_grid.fft_len());
    require(before >= 0 && before <= earliest, "before must be 0 to ", earliest, " samples, not ",
            before);
    for (const matrix* values : {&d_q, &d_c})
        for (const auto value : *values)
            require(std::isfinite(std::norm(value)), "the smoother holds the value ", value);
}

void smoother::require_grid(const numerology& grid) const
{
    if (grid.fft_len() != d_grid.fft_len() || grid.cp_pattern() != d_grid.cp_pattern() ||
        grid.carriers() != d_grid.carriers())
        refuse("the smoother was made for another grid (", d_grid.describe(), "), not for ",
               grid.describe());
}

} // namespace gr::ncontinuous
