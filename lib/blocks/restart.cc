// SPDX-License-Identifier: GPL-3.0-or-later
#include "restart.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

#include <algorithm>
#include <utility>

namespace gr::ncontinuous {

void keep_buffer_sizes(gr::block& block)
{
    for (int port = 0; block.detail() && port < block.detail()->noutputs(); ++port) {
        const long size = block.detail()->output(port)->bufsize();
        if (block.max_output_buffer(port) == size && size >= block.min_output_buffer(port))
            block.set_max_output_buffer(port, -1);
    }
}

size_t unread_tags(const gr::block& block, const pmt::pmt_t& key)
{
    size_t most = 0;
    for (int port = 0; block.detail() && port < block.detail()->noutputs(); ++port) {
        const gr::buffer_sptr buffer = block.detail()->output(port);
        for (size_t i = 0; i < buffer->nreaders(); ++i) {
            gr::buffer_reader* reader = buffer->reader(i);
            const gr::block_sptr next = reader->link();
            if (auto* eager = dynamic_cast<draining*>(next.get()))
                eager->drain(); // its own check_topology() may come later
            // What a block left when it ended, it did not want.
            const size_t here =
                next->detail()->done()
                    ? 0
                    : std::count_if(buffer->get_tags_lower_bound(reader->nitems_read()),
                                    buffer->get_tags_end(),
                                    [&](const auto& tag) { return pmt::eq(tag.second.key, key); });
            most = std::max(most, here + unread_tags(*next, key));
        }
    }
    return most;
}

std::shared_ptr<stop_detector> stop_detector::inside(gr::hier_block2& parent)
{
    auto detector = gnuradio::make_block_sptr<stop_detector>(parent);
    parent.connect(detector);
    detector->connect_new_ends();
    return detector;
}

stop_detector::stop_detector(gr::hier_block2& parent)
    : gr::block("stop_detector", gr::io_signature::make(0, 0, 0), gr::io_signature::make(0, 0, 0)),
      d_parent(parent)
{
    message_port_register_in(d_port);
    message_port_register_out(d_port);
}

void stop_detector::connect_new_ends()
{
    const auto handle = [this] {
        return gr::basic_block_sptr(std::make_shared<gr::basic_block_sptr>(to_basic_block()), this);
    };
    const auto source = handle(), destination = handle();
    d_parent.msg_connect(source, d_port, destination, d_port);
    const std::scoped_lock lock(d_mutex);
    d_running_ends = std::exchange(d_next_ends, {source, destination});
}

bool stop_detector::stopped() const
{
    const std::scoped_lock lock(d_mutex);
    return d_running_ends[0].expired() || d_running_ends[1].expired();
}

bool stop_detector::check_topology(int /*ninputs*/, int /*noutputs*/)
{
    d_parent.msg_disconnect(to_basic_block(), d_port, to_basic_block(), d_port);
    connect_new_ends();
    return true;
}

/// Its thread has no work, and must not keep the flowgraph from ending.
bool stop_detector::start()
{
    _post(pmt::intern("system"), pmt::cons(pmt::intern("done"), pmt::from_long(1)));
    return true;
}

} // namespace gr::ncontinuous
