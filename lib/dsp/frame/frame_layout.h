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

    /// The pilots for a Doppler shift of up to so many spacings: see frame_options.
    int pilot_spacing_for(double doppler) const;
    /// Why frames cannot have these options, or nothing.
    std::string fault(const frame_options& options) const;
    /// @throws std::invalid_argument with that
    void check(const frame_options& options) const;
    /// Makes a header one of version 3 if its options need that.
    frame_header completed(frame_header header) const;

    struct roles {
        std::vector<int> pilots;
        std::vector<int> data;
        std::vector<int> silent;
    };
    roles payload_carriers(const frame_header& header) const;
    /// That of a header with no options is good for reading any header.
    resource_map map(const frame_header& header = {}) const;

    /// Its last symbol, where the frame's first is 0.
    int header_end(const frame_header& header) const;
    int frame_symbols(const frame_header& header) const;

    /// The two training symbols, one after the other, in the order of the given carriers.
    std::vector<cfloat> training_symbols(const std::vector<int>& order) const;
    /// A carrier's place in `carriers`.
    int rank(int carrier) const;

private:
    int header_symbols(const frame_header& header) const;
    int with_references(int data_symbols) const;

    double d_cp_share; // of fft_len
};

} // namespace gr::ncontinuous::dsp
