// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ncontinuous/packet_rx.h>

#include "dsp/core/require.h"
#include "packet_decoder.h"
#include "scheduling.h"

#include <gnuradio/ncontinuous/front_end.h>
#include <gnuradio/ncontinuous/preamble_sync.h>

namespace gr::ncontinuous {
namespace {

class packet_rx_impl : public packet_rx
{
public:
    packet_rx_impl(const numerology& grid, int antennas, bool report_channel)
        : gr::hier_block2("packet_rx", complex_ports(antennas), complex_ports(0)),
          decoder(gnuradio::make_block_sptr<packet_decoder>(grid, antennas, report_channel))
    {
        const auto synchronizer = preamble_sync::make(grid, antennas);
        for (int antenna = 0; antenna < antennas; ++antenna) {
            const auto front = front_end::make(grid);
            connect(self(), antenna, front, 0);
            connect(front, 0, synchronizer, antenna);
            connect(synchronizer, antenna, decoder, antenna);
        }
        for (const char* port : {"out", "constellation"}) {
            message_port_register_hier_out(pmt::intern(port));
            msg_connect(decoder, port, unowned(this), port);
        }
    }

    uint64_t frames_seen() const override { return decoder->frames; }
    uint64_t header_failures() const override { return decoder->header_failures; }
    uint64_t crc_failures() const override { return decoder->crc_failures; }
    uint64_t packets_ok() const override { return decoder->delivered; }

    const std::shared_ptr<packet_decoder> decoder;
};

} // namespace

packet_rx::sptr packet_rx::make(const numerology& grid, int antennas, bool report_channel)
{
    require(antennas >= 1 && antennas <= preamble_sync::max_antennas, "antennas must be 1 to ",
            preamble_sync::max_antennas, ", not ", antennas);
    return gnuradio::make_block_sptr<packet_rx_impl>(grid, antennas, report_channel);
}

void set_packet_handler(packet_rx& receiver, packet_handler handler)
{
    dynamic_cast<packet_rx_impl&>(receiver).decoder->handler = std::move(handler);
}

} // namespace gr::ncontinuous
