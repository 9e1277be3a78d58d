// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/io_signature.h>
#include <gnuradio/sync_block.h>

#include <boost/thread/thread.hpp>

#include <atomic>
#include <functional>
#include <thread>

namespace gr::ncontinuous {

/// A sink that tells a hierarchical block when the flowgraph starts and stops, and can end it.
///
/// It stops with the stream that it reads, or with an item size of 0, with the block that feeds
/// its message port "in". Its port "out" passes on that end, and nothing else. lock() and unlock()
/// count as a stop and a start.
class watcher : public gr::sync_block
{
public:
    using callback = std::function<void()>;

    watcher(int item_size, callback on_start, callback on_stop, const std::string& name = "watcher")
        : gr::sync_block(name, ports(item_size), ports(0)), d_on_start(std::move(on_start)),
          d_on_stop(std::move(on_stop))
    {
        message_port_register_in(pmt::intern("in"));
        message_port_register_out(pmt::intern("out"));
        set_msg_handler(pmt::intern("in"), [](const pmt::pmt_t& /*message*/) { });
    }

    /// While this is set it takes no more input, which ends the blocks that feed it.
    void set_ended(bool ended) { d_ended = ended; }

    bool start() override { return call(d_on_start); }
    bool stop() override { return call(d_on_stop); }

    int work(int noutput_items, gr_vector_const_void_star& /*input_items*/,
             gr_vector_void_star& /*output_items*/) override
    {
        return ends() ? WORK_DONE : noutput_items;
    }

protected:
    bool is_ended() const { return d_ended; }

    bool ends() const
    {
        if (!d_ended)
            return false;
        // Another block's stop() may have asked because of a lock(), which this thread then sees
        // too.
        std::this_thread::sleep_for(std::chrono::milliseconds(100));
        boost::this_thread::interruption_point();
        return true;
    }

private:
    static gr::io_signature::sptr ports(int item_size)
    {
        const int count = item_size > 0 ? 1 : 0;
        return gr::io_signature::make(count, count, item_size);
    }

    static bool call(const callback& function)
    {
        if (function)
            function();
        return true;
    }

    const callback d_on_start;
    const callback d_on_stop;
    std::atomic<bool> d_ended = false;
};

} // namespace gr::ncontinuous
