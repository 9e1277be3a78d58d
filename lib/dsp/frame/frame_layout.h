// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/resource_map.h"
#include "frame_header.h"

#include <gnuradio/ncontinuous/numerology.h>

namespace gr::ncontinuous::dsp {

/// What each symbol and carrier of a frame holds, on one grid. See docs/frame-format.md.
struct frame_layout {
    static constexpr int training_len = 2;

    /// @throws std::invalid_argument if the grid cannot carry frames
    explicit frame_layout(const numerology& grid);

    std::vector<int> carriers;    ///< rising; the values below are in this order
    std::vector<cfloat> training; ///< even carriers go in the first symbol, odd in the second
    std::vector<cfloat> reference;
    std::vector<int> pilots; ///< carrier indices
    std::vector<int> data_carriers;
    int interval;                 ///< symbols from one reference to the next
    std::vector<int> pilot_signs; ///< for each symbol from a reference on

    int data_count() const { return static_cast<int>(data_carriers.size()); }
    resource_map map() const
    {
        return {carriers, reference, interval, pilots, training_len, pilot_signs, training};
    }
    int frame_symbols(const frame_header& header) const;

    /// The two training symbols, one after the other, in the order of the given carriers.
    std::vector<cfloat> training_symbols(const std::vector<int>& order) const;
    /// A carrier's place in `carriers`.
    int rank(int carrier) const;
};

} // namespace gr::ncontinuous::dsp
