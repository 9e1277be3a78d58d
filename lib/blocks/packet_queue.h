// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "notch_sets.h"

#include <chrono>
#include <condition_variable>
#include <deque>
#include <mutex>

namespace gr::ncontinuous {

struct packet {
    std::vector<uint8_t> data;
    pmt::pmt_t tx_time; ///< PMT_NIL for an untimed burst
    dsp::mcs scheme{};
    dsp::frame_options options;
    std::shared_ptr<const notch_set> notches; ///< null for none
    int symbols = 0;
};

/// The packets that wait to be sent, bounded in bytes. An empty queue takes any one packet.
///
/// It also keeps the last that it gave out, since a restart may discard their bursts.
class packet_queue
{
public:
    enum class result { first, added, full };

    packet_queue(size_t capacity, int kept_symbols)
        : d_capacity(capacity), d_kept_limit(kept_symbols)
    {
    }

    size_t capacity() const { return d_capacity; }

    bool empty()
    {
        const std::scoped_lock lock(d_mutex);
        return d_packets.empty();
    }

    /// Moves from `item` unless the queue stays full for `wait`.
    result push(packet& item, std::chrono::duration<double> wait)
    {
        std::unique_lock lock(d_mutex);
        const auto fits = [&] { return d_packets.empty() || d_bytes + cost(item) <= d_capacity; };
        if (!fits() && (wait.count() <= 0 || !d_room.wait_for(lock, wait, fits)))
            return result::full;
        d_bytes += cost(item);
        d_packets.push_back(std::move(item));
        return d_packets.size() == 1 ? result::first : result::added;
    }

    /// The next packet, which is good until the next call, or null.
    const packet* pop()
    {
        const std::scoped_lock lock(d_mutex);
        if (d_packets.empty())
            return nullptr;
        for (; !d_kept.empty() && d_kept_symbols - d_kept.front().symbols > d_kept_limit;
             d_kept.pop_front())
            d_kept_symbols -= d_kept.front().symbols;
        const packet& item = d_kept.emplace_back(std::move(d_packets.front()));
        d_packets.pop_front();
        d_kept_symbols += item.symbols;
        d_bytes -= cost(item);
        // Waking a sender for every packet costs more than the packet.
        if (d_bytes <= d_capacity / 2)
            d_room.notify_all();
        return &item;
    }

    /// Queues the last `count` packets again, ahead of the others, and forgets the older ones.
    /// Returns how many of them it still had.
    size_t take_back(size_t count)
    {
        const std::scoped_lock lock(d_mutex);
        count = std::min(count, d_kept.size());
        for (auto item = d_kept.rbegin(); item != d_kept.rbegin() + count; ++item) {
            d_bytes += cost(*item);
            d_packets.push_front(std::move(*item));
        }
        d_kept.clear();
        d_kept_symbols = 0;
        return count;
    }

private:
    static size_t cost(const packet& item) { return item.data.size() + sizeof item; }

    const size_t d_capacity;
    const int d_kept_limit;
    std::mutex d_mutex;
    std::condition_variable d_room;
    std::deque<packet> d_packets;
    size_t d_bytes = 0;
    std::deque<packet> d_kept;
    int d_kept_symbols = 0;
};

} // namespace gr::ncontinuous
