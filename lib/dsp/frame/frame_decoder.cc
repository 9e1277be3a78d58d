// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame_decoder.h"

#include <algorithm>

namespace gr::ncontinuous::dsp {
namespace {

constexpr int first_part_len = sizeof(frame_header::bytes);

int index_of_centre(const std::vector<int>& carriers)
{
    return static_cast<int>(std::find(carriers.begin(), carriers.end(), 0) - carriers.begin());
}

} // namespace

frame_decoder::frame_decoder(const frame_layout& layout)
    : d_layout(layout), d_header_coder(layout.data_count()), d_payload({}, layout.data_count())
{
}

void frame_decoder::begin(stage next, int symbols)
{
    d_stage = next;
    d_symbol = 0;
    d_symbols = symbols;
}

frame_decoder::result frame_decoder::restart()
{
    const stage interrupted = d_stage;
    begin(stage::header, d_header_coder.begin(first_part_len, false));
    d_centre = index_of_centre(d_layout.data_carriers);
    if (interrupted == stage::idle)
        return result::pending;
    return interrupted == stage::payload ? result::bad_payload : result::bad_header;
}

void frame_decoder::restart_payload()
{
    begin(stage::payload, d_payload.begin(d_header.payload_len, d_header.seed));
    d_quality = {};
    d_points.clear();
}

/// A carrier leak that drifts away from DC falls on carrier 0, and no reference foretells it.
const equalized& frame_decoder::trusted(const equalized& symbol)
{
    if (d_centre >= symbol.count())
        return symbol; // NOLINT(*-return-const-ref-from-parameter)
    d_capped = symbol;
    d_capped.snr[d_centre] = std::min(symbol.snr[d_centre], 1.0F);
    return d_capped;
}

frame_decoder::result frame_decoder::push(const equalized& symbol)
{
    if (d_stage == stage::idle)
        return result::pending;
    if (d_stage == stage::payload) {
        d_quality.add(symbol, bits());
        if (d_points.size() < d_points_wanted)
            d_points.insert(d_points.end(), symbol.points.begin(), symbol.points.end());
        d_payload.store(d_symbol, trusted(symbol));
    } else {
        d_header_coder.store(d_symbol, trusted(symbol));
    }
    if (++d_symbol < d_symbols)
        return result::pending;
    if (d_stage == stage::header || d_stage == stage::copies)
        return end_header_copy();
    if (d_stage == stage::extension)
        return end_header();
    d_stage = stage::idle;
    return d_payload.decode() ? result::delivered : result::bad_payload;
}

frame_decoder::result frame_decoder::end_header_copy()
{
    const int copy_len = header_coder::symbols(width(), first_part_len);
    const int copies = d_symbol / copy_len;
    d_symbols += copy_len;
    if (d_stage == stage::header) {
        frame_header::bytes packed{};
        d_header_coder.decode(packed.data());
        const auto header = frame_header::unpack(packed);
        if (!header || header->copies < copies) {
            d_stage = copies < frame_header::max_copies ? stage::header : stage::idle;
            return d_stage == stage::idle ? result::bad_header : result::unread_header;
        }
        d_header = *header;
        d_stage = stage::copies;
    }
    if (d_header.version() < 3)
        return end_header();
    if (copies == d_header.copies)
        begin(stage::extension, copies * d_header_coder.begin(d_header.extension_len, true));
    return result::pending;
}

frame_decoder::result frame_decoder::end_header()
{
    d_stage = stage::idle;
    if (d_header.version() == 3) {
        std::vector<uint8_t> packed(d_header.extension_len);
        d_header_coder.decode(packed.data());
        if (!d_header.unpack_extension(packed, d_layout.carriers) ||
            !d_layout.fault(d_header.options).empty())
            return result::bad_header;
    }
    const std::vector<int> data = d_layout.payload_carriers(d_header).data;
    d_width = static_cast<int>(data.size());
    d_centre = index_of_centre(data);
    if (!d_payload.serves(d_header.scheme, d_width))
        d_payload = payload_coder(d_header.scheme, d_width);
    restart_payload();
    return result::header;
}

} // namespace gr::ncontinuous::dsp
