// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/frame/frame_receiver.h"
#include "restart.h"
#include "sync_tags.h"

#include <gnuradio/ncontinuous/packet_rx.h>
#include <gnuradio/sync_block.h>

#include <atomic>

namespace gr::ncontinuous {

struct received_packet {
    const uint8_t* data;
    int size;
    double snr_db;
    double evm_db;
    double cfo_hz;
    uint64_t sample_offset;
    std::string mcs;
    dsp::link_report link;

    /// Calls visit(key, value) for each item of its metadata. Optional ones come last.
    template <typename Visit>
    void each_item(Visit visit) const
    {
        visit("snr_db", snr_db);
        visit("evm_db", evm_db);
        visit("cfo_hz", cfo_hz);
        visit("sample_offset", sample_offset);
        visit("mcs", mcs);
        visit("power_db", link.power_db);
        visit("antenna_snr_db", link.antenna_snr_db);
        visit("doppler_hz", link.doppler_hz);
        visit("delay_spread_s", link.delay_spread_s);
        if (!link.channel.empty())
            visit("channel", link.channel);
    }
};

using packet_handler = std::function<void(const received_packet&)>;

/// Has the receiver's own thread call `handler` with each packet. Unlike a message port, that holds
/// the receiver back when the handler is slow. Set it before the flowgraph starts.
void set_packet_handler(packet_rx& receiver, packet_handler handler);

/// The last part of packet_rx: the output of preamble_sync in, PDUs out.
class packet_decoder : public gr::sync_block, public draining
{
public:
    packet_decoder(const numerology& grid, int antennas, bool report_channel);

    void drain() override;
    bool check_topology(int ninputs, int noutputs) override;
    bool start() override;
    int work(int noutput_items, gr_vector_const_void_star& input_items,
             gr_vector_void_star& output_items) override;

    packet_handler handler;
    std::atomic<uint64_t> frames{0};
    std::atomic<uint64_t> header_failures{0};
    std::atomic<uint64_t> crc_failures{0};
    std::atomic<uint64_t> delivered{0};

private:
    using result = dsp::frame_decoder::result;

    void receive(int& next, int end);
    void obey(const gr::tag_t& tag);
    void count_failure(result outcome);
    pmt::pmt_t to_pdu(const received_packet& packet);
    void deliver();
    bool connected(const pmt::pmt_t& port) { return !pmt::is_null(message_subscribers(port)); }

    const pmt::pmt_t d_out_port = pmt::intern("out");
    const pmt::pmt_t d_points_port = pmt::intern("constellation");
    const sync_tags d_keys;
    const double d_spacing_hz;
    dsp::frame_receiver d_receiver;
    dsp::streams d_samples;
    std::vector<gr::tag_t> d_tags;
    std::vector<pmt::pmt_t> d_item_keys; // in the order of each_item()
    std::vector<pmt::pmt_t> d_pdus;      // of this call to work()
    uint64_t d_sample_offset = 0;
    double d_cfo = 0; // in spacings
};

} // namespace gr::ncontinuous
