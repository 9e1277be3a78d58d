// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame_layout.h"
#include "payload_coder.h"

namespace gr::ncontinuous::dsp {

/// Turns a frame's equalized data symbols back into its payload.
class frame_decoder
{
public:
    enum class result { pending, bad_header, bad_payload, delivered };

    explicit frame_decoder(const frame_layout& layout);

    /// Points in the next symbol, and bits in each.
    int width() const { return d_width; }
    int bits() const { return d_stage == stage::payload ? d_header.scheme.bits() : 1; }

    /// Expects a header next. Returns the fate of the frame that this cuts short, if there is one.
    result restart();
    /// Takes a symbol. Between the end of a frame and restart(), it ignores them.
    result push(const equalized& symbol);

    // These describe the frame that push() has just ended.
    const frame_header& header() const { return d_header; }
    const uint8_t* payload() const { return d_payload.payload(); }
    const quality_meter& quality() const { return d_quality; }
    const std::vector<cfloat>& points() const { return d_points; }

    /// Keeps the points of a payload's first symbols, until there are at least so many.
    void keep_points(size_t count) { d_points_wanted = count; }

private:
    enum class stage { idle, header, payload };

    result end_header();

    int d_width;
    int d_centre; // the index of carrier 0 among the data, or past the last
    header_coder d_header_coder;
    payload_coder d_payload;
    equalized d_capped;

    stage d_stage = stage::idle;
    int d_symbol = 0;
    int d_symbols = 0;
    frame_header d_header;
    quality_meter d_quality;
    std::vector<cfloat> d_points;
    size_t d_points_wanted = 0;
};

} // namespace gr::ncontinuous::dsp
