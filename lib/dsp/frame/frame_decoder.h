// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame_layout.h"
#include "header_coder.h"
#include "payload_coder.h"

namespace gr::ncontinuous::dsp {

/// Turns a frame's equalized data symbols back into its payload.
class frame_decoder
{
public:
    /// From `bad_header` on they end the frame.
    enum class result {
        pending,
        unread_header, ///< a further copy may follow, so it goes on
        header,        ///< header() is whole, and the payload is next
        bad_header,
        bad_payload,
        delivered
    };

    explicit frame_decoder(const frame_layout& layout);

    const frame_layout& layout() const { return d_layout; }
    /// Points in the next symbol, and bits in each.
    int width() const { return d_stage == stage::payload ? d_width : d_layout.data_count(); }
    int bits() const { return d_stage == stage::payload ? d_header.scheme.bits() : 1; }

    /// Expects a header next. Returns the fate of the frame that this cuts short, if there is one.
    result restart();
    /// Expects the payload of header() once more.
    void restart_payload();
    /// Takes a symbol. Between the end of a frame and a restart, it ignores them.
    result push(const equalized& symbol);

    // These describe the frame that push() has just ended.
    const frame_header& header() const { return d_header; }
    const uint8_t* payload() const { return d_payload.payload(); }
    const quality_meter& quality() const { return d_quality; }
    const std::vector<cfloat>& points() const { return d_points; }

    /// Keeps the points of a payload's first symbols, until there are at least so many.
    void keep_points(size_t count) { d_points_wanted = count; }

private:
    /// `copies` are those of the header's first part that come after it has been read.
    enum class stage { idle, header, copies, extension, payload };

    void begin(stage next, int symbols);
    const equalized& trusted(const equalized& symbol);
    result end_header_copy();
    result end_header();

    frame_layout d_layout;
    header_coder d_header_coder;
    payload_coder d_payload;
    int d_width = 0;  // of the payload
    int d_centre = 0; // the index of carrier 0 among the next symbol's points, or past the last
    equalized d_capped;

    stage d_stage = stage::idle;
    int d_symbol = 0;
    int d_symbols = 0; // until the next step
    frame_header d_header;
    quality_meter d_quality;
    std::vector<cfloat> d_points;
    size_t d_points_wanted = 0;
};

} // namespace gr::ncontinuous::dsp
