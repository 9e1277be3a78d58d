// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ncontinuous/packet_rx.h>

#include "packet_decoder.h"
#include "scheduling.h"

#include <gnuradio/ncontinuous/front_end.h>
#include <gnuradio/ncontinuous/preamble_sync.h>

namespace gr::ncontinuous {
namespace {

class packet_rx_impl : public packet_rx
{
public:
    explicit packet_rx_impl(const numerology& grid)
        : gr::hier_block2("packet_rx", complex_ports(1), complex_ports(0)),
          decoder(gnuradio::make_block_sptr<packet_decoder>(grid))
    {
        const auto front = front_end::make(grid);
        const auto synchronizer = preamble_sync::make(grid);
        connect(self(), 0, front, 0);
        connect(front, 0, synchronizer, 0);
        connect(synchronizer, 0, decoder, 0);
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

packet_rx::sptr packet_rx::make(const numerology& grid)
{
    return gnuradio::make_block_sptr<packet_rx_impl>(grid);
}

void set_packet_handler(packet_rx& receiver, packet_handler handler)
{
    dynamic_cast<packet_rx_impl&>(receiver).decoder->handler = std::move(handler);
}

} // namespace gr::ncontinuous
