// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame_layout.h"
#include "header_coder.h"
#include "payload_coder.h"

namespace gr::ncontinuous::dsp {

/// Turns a payload into the carriers of a frame, a symbol at a time.
class frame_encoder
{
public:
    explicit frame_encoder(const numerology& grid);

    const frame_layout& layout() const { return d_layout; }
    int symbols_left() const { return d_symbols - d_symbol; }

    /// Begins a frame of 1 to frame_header::max_payload_len bytes.
    void load(mcs scheme, const uint8_t* payload, int count, const frame_options& options = {});
    void abandon() { d_symbol = d_symbols; }
    /// Writes the next symbol's carriers, in the grid's order.
    void next(cfloat* carriers);

private:
    frame_layout d_layout;
    resource_map d_map;
    frame_options d_options;  // that it was made for
    std::vector<int> d_order; // the grid's index of each place
    header_coder d_header;
    payload_coder d_payload;
    std::vector<cfloat> d_points;
    std::vector<cfloat> d_header_points;
    size_t d_header_sent = 0;
    const uint8_t* d_labels = nullptr; // of the payload's next symbol
    unsigned d_frames = 0;
    int d_symbol = 0;
    int d_symbols = 0;
};

} // namespace gr::ncontinuous::dsp
