// SPDX-License-Identifier: GPL-3.0-or-later
#include "packet_decoder.h"

#include "scheduling.h"

namespace gr::ncontinuous {
namespace {

constexpr size_t constellation_points = 1024;

pmt::pmt_t to_pdu(const received_packet& packet)
{
    pmt::pmt_t metadata = pmt::make_dict();
    packet.each_item([&](const char* key, const auto& value) {
        metadata = pmt::dict_add(metadata, pmt::intern(key), pmt::mp(value));
    });
    return pmt::cons(metadata, pmt::init_u8vector(packet.size, packet.data));
}

} // namespace

packet_decoder::packet_decoder(const numerology& grid)
    : gr::sync_block("packet_decoder", complex_ports(1), complex_ports(0)),
      d_spacing_hz(grid.samp_rate() / grid.fft_len()),
      d_equalizer(grid, dsp::frame_layout(grid).map()), d_decoder(dsp::frame_layout(grid))
{
    message_port_register_out(d_out_port);
    message_port_register_out(d_points_port);
}

/// A restart is about to empty the buffers, and they may hold whole frames. A handler gets none,
/// since it may wait for a block that is not running.
bool packet_decoder::check_topology(int /*ninputs*/, int /*noutputs*/)
{
    if (!detail() || handler)
        return true;
    const auto samples = detail()->input(0);
    gr_vector_const_void_star inputs{samples->read_pointer()};
    gr_vector_void_star none;
    consume_each(work(samples->items_available(), inputs, none));
    return true;
}

bool packet_decoder::start()
{
    if (nitems_read(0) == 0) // see restart.h
        d_equalizer.stop();
    return true;
}

int packet_decoder::work(int noutput_items, gr_vector_const_void_star& input_items,
                         gr_vector_void_star& /*output_items*/)
{
    const dsp::streams samples{static_cast<const gr_complex*>(input_items[0])};
    get_tags_in_window(d_tags, 0, 0, noutput_items);
    sort_by_offset(d_tags);
    d_decoder.keep_points(connected(d_points_port) ? constellation_points : 0);
    int next = 0;
    for (const gr::tag_t& tag : d_tags) {
        receive(samples, next, static_cast<int>(tag.offset - nitems_read(0)));
        obey(tag);
    }
    receive(samples, next, noutput_items);
    return noutput_items;
}

void packet_decoder::receive(const dsp::streams& samples, int& next, int end)
{
    while (d_equalizer.push(samples, next, end)) {
        const result outcome = d_decoder.push(d_equalizer.read(d_decoder.bits()));
        if (outcome == result::pending)
            continue;
        d_equalizer.stop();
        const std::vector<gr_complex>& points = d_decoder.points();
        if (outcome != result::bad_header && !points.empty())
            message_port_pub(d_points_port, pmt::cons(pmt::make_dict(),
                                                      pmt::init_c32vector(points.size(), points)));
        count_failure(outcome);
        if (outcome == result::delivered)
            deliver();
    }
}

/// A burst's two tags are on one sample, in either order.
void packet_decoder::obey(const gr::tag_t& tag)
{
    if (pmt::eq(tag.key, d_keys.cfo))
        d_equalizer.start_burst(d_cfo = pmt::to_double(tag.value));
    if (pmt::eq(tag.key, d_keys.burst_start)) {
        d_sample_offset = pmt::to_uint64(tag.value);
        count_failure(d_decoder.restart());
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

void packet_decoder::deliver()
{
    const dsp::frame_header& header = d_decoder.header();
    const received_packet packet{d_decoder.payload(),          header.payload_len,
                                 d_decoder.quality().snr_db(), d_decoder.quality().evm_db(),
                                 d_cfo * d_spacing_hz,         d_sample_offset,
                                 header.scheme.name()};
    if (handler)
        handler(packet);
    if (connected(d_out_port))
        message_port_pub(d_out_port, to_pdu(packet));
    ++delivered;
}

} // namespace gr::ncontinuous
