// SPDX-License-Identifier: GPL-3.0-or-later
// What a block must do about lock() and stop(). To a block they look alike, and the start after
// either empties every buffer and counts offsets from zero.
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/hier_block2.h>

#include <mutex>

namespace gr::ncontinuous {

/// For check_topology(). GNU Radio records a buffer's size as its limit, and would cut the next
/// one down to the default size, with a warning.
void keep_buffer_sizes(gr::block& block);

/// A block that reads what is left in its input before a restart empties that.
class draining
{
public:
    virtual ~draining() = default;
    virtual void drain() = 0;
};

/// For check_topology(), when the old buffers are still there: how many tags with this key, of
/// those that the block wrote, wait unread on the way to its furthest reader.
size_t unread_tags(const gr::block& block, const pmt::pmt_t& key);

/// Tells a stopped flowgraph from a locked one.
///
/// A run copies the edges of every hierarchical block. stop() frees the copies, and lock() keeps
/// them. So this block has an edge to itself whose ends it replaces as each run begins: the old
/// ends then live exactly as long as that run's copy.
class stop_detector : public gr::block
{
public:
    static std::shared_ptr<stop_detector> inside(gr::hier_block2& parent);
    explicit stop_detector(gr::hier_block2& parent);

    /// Also true before the first run.
    bool stopped() const;

    bool check_topology(int ninputs, int noutputs) override;
    bool start() override;

private:
    void connect_new_ends();

    const pmt::pmt_t d_port = pmt::intern("loop");
    gr::hier_block2& d_parent;
    mutable std::mutex d_mutex;
    // Two, since the block's thread holds on to one until wait().
    std::array<std::weak_ptr<gr::basic_block>, 2> d_next_ends;
    std::array<std::weak_ptr<gr::basic_block>, 2> d_running_ends;
};

} // namespace gr::ncontinuous
