// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/io_signature.h>

#include <algorithm>
#include <numeric>

namespace gr::ncontinuous {

/// Output buffer of a block that makes samples. At these speeds the default 8192 items cost more
/// in thread wake-ups than in arithmetic.
constexpr long sample_buffer_items = 1 << 16;

inline gr::io_signature::sptr complex_ports(int count, int vector_len = 1)
{
    return gr::io_signature::make(count, count, static_cast<int>(sizeof(gr_complex)) * vector_len);
}

/// Vectors of equalized carriers, and of their noise variances.
inline gr::io_signature::sptr equalized_ports(int min_count, int vector_len)
{
    return gr::io_signature::makev(min_count, 2,
                                   {static_cast<int>(sizeof(gr_complex)) * vector_len,
                                    static_cast<int>(sizeof(float)) * vector_len});
}

/// The like of sample_buffer_items for vectors. It fills whole pages even with floats, or the
/// scheduler would round it up with a warning.
inline long vector_buffer_items(int vector_len)
{
    const long step = 1024 / std::gcd(1024, vector_len);
    return (std::max(8L, sample_buffer_items / 2 / vector_len) + step - 1) / step * step;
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
