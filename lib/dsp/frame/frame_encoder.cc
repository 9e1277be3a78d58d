// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame_encoder.h"

#include "dsp/modem/constellation.h"

#include <utility>

namespace gr::ncontinuous::dsp {

frame_encoder::frame_encoder(const numerology& grid)
    : d_layout(grid), d_map(d_layout.map()), d_order(grid.carrier_count()),
      d_header(d_layout.data_count()), d_payload({}, d_layout.data_count()),
      d_points(constellation_points(1))
{
    for (int i = 0; i < grid.carrier_count(); ++i)
        d_order[d_layout.rank(grid.carriers()[i])] = i;
}

void frame_encoder::load(mcs scheme, const uint8_t* payload, int count,
                         const frame_options& options)
{
    frame_header header = d_layout.completed({scheme, count, 0, options});
    // A new seed for each frame: a payload that is sent again makes another waveform.
    header.seed = static_cast<int>(d_frames++ % (1U << header.seed_bits()));
    if (!(std::exchange(d_options, options) == options))
        d_map = d_layout.map(header);
    if (!d_payload.serves(scheme, d_map.data_count())) {
        d_payload = payload_coder(scheme, d_map.data_count());
        d_points = constellation_points(scheme.bits());
    }
    d_symbol = 0;
    d_symbols = d_layout.frame_symbols(header);

    d_header_points.clear();
    d_header.begin(sizeof(frame_header::bytes), false);
    d_header.encode(header.pack().data(), header.copies, d_header_points);
    if (header.version() == 3) {
        d_header.begin(header.extension_len, true);
        d_header.encode(header.pack_extension(d_layout.carriers).data(), header.copies,
                        d_header_points);
    }
    d_header_sent = 0;
    d_payload.begin(count, header.seed);
    d_labels = d_payload.encode(payload);
}

void frame_encoder::next(cfloat* carriers)
{
    const symbol_map& symbol = d_map.at(d_symbol++);
    const int* order = d_order.data();
    std::fill_n(carriers, d_order.size(), 0);
    for (const int place : symbol.pilots)
        carriers[order[place]] = symbol.known[place];
    if (d_header_sent < d_header_points.size()) {
        for (const int place : symbol.data)
            carriers[order[place]] = d_header_points[d_header_sent++];
        for (const int place : d_map.silent)
            carriers[order[place]] = 0;
        return;
    }
    const cfloat* points = d_points.data();
    const uint8_t* label = d_labels;
    for (const int place : symbol.data)
        carriers[order[place]] = points[*label++];
    d_labels = label;
}

} // namespace gr::ncontinuous::dsp
