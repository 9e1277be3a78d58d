// SPDX-License-Identifier: GPL-3.0-or-later
#include "byte_stream.h"

#include "packet_decoder.h"
#include "scheduling.h"

namespace gr::ncontinuous {
namespace {

using namespace std::chrono_literals;

constexpr std::chrono::duration<double> turn = 20ms; // the longest wait, so that a stop is seen
constexpr size_t queue_bytes = 1 << 16;

} // namespace

stream_packer::stream_packer(packet_tx::sptr transmitter, int packet_size, double max_delay_s)
    : watcher(1, nullptr, nullptr, "stream_packer"), d_transmitter(std::move(transmitter)),
      d_packet_size(packet_size), d_max_delay(max_delay_s)
{
}

bool stream_packer::check_topology(int /*ninputs*/, int /*noutputs*/)
{
    if (std::exchange(d_interrupted, false)) {
        const auto* bytes = static_cast<const uint8_t*>(detail()->input(0)->read_pointer());
        d_rescued.insert(d_rescued.end(), bytes, bytes + unread());
    }
    return true;
}

bool stream_packer::start()
{
    set_ended(false);
    d_waiting_since.reset();
    return true;
}

bool stream_packer::stop()
{
    d_interrupted = !detail()->done();
    if (d_interrupted || unread() > 0)
        return true;
    while (!d_rescued.empty() && !is_ended() && !boost::this_thread::interruption_requested())
        send_rescued();
    if (d_rescued.empty())
        d_transmitter->finish();
    return true;
}

int stream_packer::unread() const
{
    const auto input = detail()->input(0);
    const gr::thread::scoped_lock lock(*input->mutex());
    return input->items_available();
}

bool stream_packer::is_due(int count)
{
    if (!d_waiting_since)
        d_waiting_since = clock::now();
    return input_ended(*this, count) || clock::now() - *d_waiting_since >= d_max_delay;
}

bool stream_packer::send(const uint8_t* bytes, int count)
{
    if (!d_transmitter->send({bytes, bytes + count}, turn.count()))
        return false;
    d_bytes_sent += count;
    d_waiting_since.reset();
    return true;
}

void stream_packer::send_rescued()
{
    const int count = std::min(room(), static_cast<int>(d_rescued.size()));
    if (send(d_rescued.data(), count))
        d_rescued.erase(d_rescued.begin(), d_rescued.begin() + count);
}

int stream_packer::work(int /*noutput_items*/, gr_vector_const_void_star& input_items,
                        gr_vector_void_star& /*output_items*/)
{
    if (ends())
        return WORK_DONE;
    if (!d_rescued.empty()) {
        send_rescued();
        return 0;
    }
    // The scheduler never calls a sink whose input is empty, so a part of a packet waits there.
    // It may also offer less than a packet though more has come, so this asks the buffer.
    const int count = std::min(room(), unread());
    if (count < room() && !is_due(count)) {
        std::this_thread::sleep_for(2ms);
        return 0;
    }
    return send(static_cast<const uint8_t*>(input_items[0]), count) ? count : 0;
}

stream_unpacker::stream_unpacker(packet_rx& receiver, std::shared_ptr<watcher> gate)
    : gr::sync_block("stream_unpacker", complex_ports(0), gr::io_signature::make(1, 1, 1)),
      d_gate(std::move(gate))
{
    message_port_register_in(pmt::intern("in"));
    set_msg_handler(pmt::intern("in"), [](const pmt::pmt_t& /*message*/) { });
    set_packet_handler(receiver, [queue = d_queue](const received_packet& packet) {
        std::unique_lock lock(queue->mutex);
        queue->changed.wait(lock,
                            [&] { return queue->bytes.size() < queue_bytes || !queue->running; });
        queue->bytes.insert(queue->bytes.end(), packet.data, packet.data + packet.size);
        queue->changed.notify_all();
    });
}

bool stream_unpacker::set_running(bool running)
{
    d_gate->set_ended(!running);
    const std::scoped_lock lock(d_queue->mutex);
    d_queue->running = running;
    d_queue->changed.notify_all();
    return true;
}

int stream_unpacker::work(int noutput_items, gr_vector_const_void_star& /*input_items*/,
                          gr_vector_void_star& output_items)
{
    std::unique_lock lock(d_queue->mutex);
    auto& bytes = d_queue->bytes;
    if (!d_queue->changed.wait_for(lock, turn, [&] { return !bytes.empty(); }))
        return finished() || output_ended(*this) ? WORK_DONE : 0;
    const int count = std::min(noutput_items, static_cast<int>(bytes.size()));
    std::copy_n(bytes.begin(), count, static_cast<uint8_t*>(output_items[0]));
    bytes.erase(bytes.begin(), bytes.begin() + count);
    d_queue->changed.notify_all();
    return count;
}

} // namespace gr::ncontinuous
