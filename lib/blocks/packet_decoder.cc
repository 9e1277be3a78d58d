// SPDX-License-Identifier: GPL-3.0-or-later
#include "packet_decoder.h"

#include "scheduling.h"

#include <climits>

namespace gr::ncontinuous {
namespace {

constexpr size_t constellation_points = 1024;

template <typename Value>
pmt::pmt_t to_pmt(const Value& value)
{
    if constexpr (std::is_same_v<Value, std::vector<float>>)
        return pmt::init_f32vector(value.size(), value);
    else if constexpr (std::is_same_v<Value, std::vector<gr_complex>>)
        return pmt::init_c32vector(value.size(), value);
    else
        return pmt::mp(value);
}

} // namespace

packet_decoder::packet_decoder(const numerology& grid, int antennas, bool report_channel)
    : gr::sync_block("packet_decoder", complex_ports(antennas), complex_ports(0)),
      d_spacing_hz(grid.samp_rate() / grid.fft_len()), d_receiver(grid, antennas),
      d_samples(antennas)
{
    if (report_channel)
        d_receiver.keep_channels();
    message_port_register_out(d_out_port);
    message_port_register_out(d_points_port);
}

/// A restart is about to empty the buffers, and they may hold whole frames. A handler gets none,
/// since it may wait for a block that is not running.
void packet_decoder::drain()
{
    if (!detail() || handler)
        return;
    gr_vector_const_void_star inputs;
    int count = INT_MAX;
    for (int port = 0; port < detail()->ninputs(); ++port) {
        inputs.push_back(detail()->input(port)->read_pointer());
        count = std::min(count, detail()->input(port)->items_available());
    }
    gr_vector_void_star none;
    consume_each(work(count, inputs, none));
}

bool packet_decoder::check_topology(int /*ninputs*/, int /*noutputs*/)
{
    drain();
    return true;
}

bool packet_decoder::start()
{
    if (nitems_read(0) == 0) // see restart.h
        d_receiver.stop();
    return true;
}

int packet_decoder::work(int noutput_items, gr_vector_const_void_star& input_items,
                         gr_vector_void_star& /*output_items*/)
{
    for (size_t antenna = 0; antenna < d_samples.size(); ++antenna)
        d_samples[antenna] = static_cast<const gr_complex*>(input_items[antenna]);
    get_tags_in_window(d_tags, 0, 0, noutput_items);
    sort_by_offset(d_tags);
    d_receiver.decoder.keep_points(connected(d_points_port) ? constellation_points : 0);
    int next = 0;
    for (const gr::tag_t& tag : d_tags) {
        receive(next, static_cast<int>(tag.offset - nitems_read(0)));
        obey(tag);
    }
    receive(next, noutput_items);
    // Sent together, they wake their reader once, not for each packet.
    for (const pmt::pmt_t& pdu : d_pdus)
        message_port_pub(d_out_port, pdu);
    d_pdus.clear();
    return noutput_items;
}

void packet_decoder::receive(int& next, int end)
{
    const result outcome = d_receiver.push(d_samples, next, end);
    next = end; // what follows a frame is of no use before the next tag
    const std::vector<gr_complex>& points = d_receiver.decoder.points();
    if ((outcome == result::delivered || outcome == result::bad_payload) && !points.empty())
        message_port_pub(d_points_port, pmt::cons(pmt::make_dict(), to_pmt(points)));
    count_failure(outcome);
    if (outcome == result::delivered)
        deliver();
}

/// A burst's two tags are on one sample, in either order.
void packet_decoder::obey(const gr::tag_t& tag)
{
    if (pmt::eq(tag.key, d_keys.burst_start))
        d_sample_offset = pmt::to_uint64(tag.value);
    if (pmt::eq(tag.key, d_keys.cfo)) {
        count_failure(d_receiver.start(d_cfo = pmt::to_double(tag.value)));
        ++frames;
    }
}

void packet_decoder::count_failure(result outcome)
{
    if (outcome == result::bad_header)
        ++header_failures;
    if (outcome == result::bad_payload)
        ++crc_failures;
}

/// dict_add() would search all the items for each new one, which slows short packets.
pmt::pmt_t packet_decoder::to_pdu(const received_packet& packet)
{
    pmt::pmt_t metadata = pmt::make_dict();
    size_t place = 0;
    packet.each_item([&](const char* key, const auto& value) {
        if (place == d_item_keys.size())
            d_item_keys.push_back(pmt::intern(key));
        metadata = pmt::acons(d_item_keys[place++], to_pmt(value), metadata);
    });
    return pmt::cons(metadata, pmt::init_u8vector(packet.size, packet.data));
}

void packet_decoder::deliver()
{
    const dsp::frame_header& header = d_receiver.decoder.header();
    const received_packet packet{d_receiver.decoder.payload(),
                                 header.payload_len,
                                 d_receiver.decoder.quality().snr_db(),
                                 d_receiver.decoder.quality().evm_db(),
                                 d_cfo * d_spacing_hz,
                                 d_sample_offset,
                                 header.scheme.name(),
                                 d_receiver.report()};
    if (handler)
        handler(packet);
    if (connected(d_out_port))
        d_pdus.push_back(to_pdu(packet));
    ++delivered;
}

} // namespace gr::ncontinuous
