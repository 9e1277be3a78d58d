// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame_decoder.h"

#include <algorithm>
#include <utility>

namespace gr::ncontinuous::dsp {

frame_decoder::frame_decoder(const frame_layout& layout)
    : d_width(layout.data_count()),
      d_centre(
          static_cast<int>(std::find(layout.data_carriers.begin(), layout.data_carriers.end(), 0) -
                           layout.data_carriers.begin())),
      d_header_coder(d_width), d_payload({}, d_width)
{
}

frame_decoder::result frame_decoder::restart()
{
    const stage interrupted = std::exchange(d_stage, stage::header);
    d_symbol = 0;
    d_symbols = header_coder::symbols(d_width);
    if (interrupted == stage::idle)
        return result::pending;
    return interrupted == stage::header ? result::bad_header : result::bad_payload;
}

frame_decoder::result frame_decoder::push(const equalized& symbol)
{
    if (d_stage == stage::idle)
        return result::pending;
    // A carrier leak that drifts away from DC falls on carrier 0, and no reference foretells it.
    if (d_centre < d_width) {
        d_capped = symbol;
        d_capped.snr[d_centre] = std::min(symbol.snr[d_centre], 1.0F);
    }
    const equalized& trusted = d_centre < d_width ? d_capped : symbol;
    if (d_stage == stage::header) {
        d_header_coder.store(d_symbol, trusted);
        return ++d_symbol < d_symbols ? result::pending : end_header();
    }
    d_quality.add(symbol, bits());
    if (d_points.size() < d_points_wanted)
        d_points.insert(d_points.end(), symbol.points.begin(), symbol.points.end());
    d_payload.store(d_symbol, trusted);
    if (++d_symbol < d_symbols)
        return result::pending;
    d_stage = stage::idle;
    return d_payload.decode() ? result::delivered : result::bad_payload;
}

frame_decoder::result frame_decoder::end_header()
{
    const auto header = d_header_coder.decode();
    d_stage = header ? stage::payload : stage::idle;
    if (!header)
        return result::bad_header;
    d_header = *header;
    if (!d_payload.serves(d_header.scheme, d_width))
        d_payload = payload_coder(d_header.scheme, d_width);
    d_symbol = 0;
    d_symbols = d_payload.begin(d_header.payload_len, d_header.seed);
    d_quality = {};
    d_points.clear();
    return result::pending;
}

} // namespace gr::ncontinuous::dsp
