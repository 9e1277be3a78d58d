// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "restart.h"

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/io_signature.h>

#include <algorithm>
#include <numeric>
#include <optional>
#include <utility>

namespace gr::ncontinuous {

/// Size of a buffer of samples. At these speeds the default 8192 items cost more
/// in thread wake-ups than in arithmetic.
constexpr long sample_buffer_items = 1 << 17;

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

/// The like of sample_buffer_items for vectors. It fills whole pages, or the scheduler would round
/// it up with a warning.
inline long vector_buffer_items(int vector_len, int value_size = sizeof(gr_complex))
{
    const long step = 4096 / std::gcd(4096, vector_len * value_size);
    return (std::max(8L, sample_buffer_items / 2 / vector_len) + step - 1) / step * step;
}

/// What the blocks with a stream in and a stream out share: a large input buffer, and a fresh
/// start.
///
/// The scheduler makes room for two outputs' worth of input, by the relative rate. So the block
/// poses as a decimator while the buffers are made, between check_topology() and start().
template <typename Interface>
class stream_block : public Interface
{
public:
    bool check_topology(int /*ninputs*/, int /*noutputs*/) override
    {
        keep_buffer_sizes(*this);
        if (!d_true_rate)
            d_true_rate = this->relative_rate();
        const int values =
            this->input_signature()->sizeof_stream_item(0) / static_cast<int>(sizeof(gr_complex));
        const long items = values == 1 ? sample_buffer_items : vector_buffer_items(values);
        this->set_relative_rate(1, items / 2 - 2);
        return true;
    }

    bool start() override
    {
        this->set_relative_rate(d_true_rate.value_or(1));
        if (std::exchange(d_has_run, true) && this->nitems_read(0) == 0)
            forget();
        return true;
    }

protected:
    /// Called when a flowgraph starts again, after stop() or lock(): see restart.h.
    virtual void forget() = 0;

private:
    bool d_has_run = false;
    std::optional<double> d_true_rate;
};

/// True once upstream has finished and at most `unread` items are left. A forecast() that then
/// asks for no input gets the calls that it needs to flush.
inline bool input_ended(const gr::block& block, int unread = 0)
{
    const auto input = block.detail()->input(0);
    const gr::thread::scoped_lock lock(*input->mutex());
    return input->done() && input->items_available() <= unread;
}

/// True once any block downstream has ended. The scheduler passes that on only through full
/// buffers, so a block that has nothing to put out must ask, or its flowgraph never ends.
inline bool output_ended(const gr::block& block)
{
    for (int port = 0; port < block.detail()->noutputs(); ++port) {
        const auto output = block.detail()->output(port);
        if (const gr::thread::scoped_lock lock(*output->mutex()); output->done())
            return true;
        for (size_t i = 0; i < output->nreaders(); ++i)
            if (output_ended(*output->reader(i)->link()))
                return true;
    }
    return false;
}

/// self(), for a hierarchical block's own message ports. A message edge owns both its ends, so with
/// self() the block would own itself, and it and its buffers would never be freed.
inline gr::basic_block_sptr unowned(gr::basic_block* block)
{
    return {gr::basic_block_sptr(), block};
}

template <typename Tag>
void sort_by_offset(std::vector<Tag>& tags)
{
    std::stable_sort(tags.begin(), tags.end(),
                     [](const auto& a, const auto& b) { return a.offset < b.offset; });
}

} // namespace gr::ncontinuous
