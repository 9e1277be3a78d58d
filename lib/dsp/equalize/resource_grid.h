// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/resource_map.h"

namespace gr::ncontinuous::dsp {

/// Received resource elements, [antenna][symbol][carrier], over the last symbols.
class resource_grid
{
public:
    /// Where a symbol's FFT window lay.
    struct window {
        int distance; ///< in samples, from the window before
        int shifted;  ///< those of them that were a change of timing
        double cfo;   ///< that was removed within it, in spacings
    };

    /// @param span symbols to keep: a power of two. Memory is taken as they come.
    resource_grid(int antennas, int carriers, int span)
        : d_rows(antennas), d_carriers(carriers), d_mask(span - 1)
    {
    }

    /// Empties it. The next symbol has this number.
    void restart(int64_t symbol) { d_last = symbol - 1; }
    void add(window place)
    {
        const size_t row = ++d_last & d_mask;
        if (row >= d_windows.size()) {
            d_windows.resize(row + 1);
            for (auto& rows : d_rows)
                rows.resize(row + 1, buffer<cfloat>(d_carriers));
        }
        d_windows[row] = place;
    }

    int antennas() const { return static_cast<int>(d_rows.size()); }
    int64_t last() const { return d_last; }
    cfloat* at(int antenna, int64_t symbol) { return d_rows[antenna][symbol & d_mask].data(); }
    const cfloat* at(int antenna, int64_t symbol) const
    {
        return d_rows[antenna][symbol & d_mask].data();
    }
    window window_of(int64_t symbol) const { return d_windows[symbol & d_mask]; }

private:
    std::vector<std::vector<buffer<cfloat>>> d_rows;
    std::vector<window> d_windows;
    int d_carriers;
    int64_t d_mask;
    int64_t d_last = -1;
};

} // namespace gr::ncontinuous::dsp
