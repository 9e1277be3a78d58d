// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/io_signature.h>

#include <algorithm>

namespace gr::ncontinuous {

/// Output buffer of a block that makes samples. At these speeds the default 8192 items cost more
/// in thread wake-ups than in arithmetic.
constexpr long sample_buffer_items = 1 << 16;

inline gr::io_signature::sptr complex_ports(int count, int vector_len = 1)
{
    return gr::io_signature::make(count, count, static_cast<int>(sizeof(gr_complex)) * vector_len);
}

/// True once upstream has finished and at most `unread` items are left. A forecast() that then
/// asks for no input gets the calls that it needs to flush.
inline bool input_ended(const gr::block& block, int unread = 0)
{
    const auto input = block.detail()->input(0);
    const gr::thread::scoped_lock lock(*input->mutex());
    return input->done() && input->items_available() <= unread;
}

inline void sort_by_offset(std::vector<gr::tag_t>& tags)
{
    std::stable_sort(tags.begin(), tags.end(),
                     [](const auto& a, const auto& b) { return a.offset < b.offset; });
}

} // namespace gr::ncontinuous
