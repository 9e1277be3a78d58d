// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/antennas.h"
#include "scheduling.h"

#include <functional>

namespace gr::ncontinuous {

struct port_tag : gr::tag_t {
    int port;
};

using input_pointers = dsp::antenna_pointers<const gr_complex>;

/// Schedules a kernel that takes samples and gives samples, each at its own pace:
///
///     int push(in, count)   takes some of them. It is called only when pull() has no more.
///     int pull(out, room)   gives what is ready
///     ready()               whether pull() has work
///     holds_back()          whether flush() would release more
///
/// Where it has several inputs and as many outputs, they go in step.
template <typename Interface, typename Kernel>
class kernel_block : public stream_block<Interface>
{
public:
    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        const bool busy = d_kernel.ready() || (d_kernel.holds_back() && waits_in_vain());
        std::fill(required.begin(), required.end(), busy ? 0 : 1);
    }

    int general_work(int noutput_items, gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        const int available = *std::min_element(ninput_items.begin(), ninput_items.end());
        if (available == 0 && !d_kernel.ready() && waits_in_vain())
            d_kernel.flush();
        input_pointers in;
        dsp::antenna_pointers<gr_complex> out;
        for (size_t port = 0; port < input_items.size(); ++port) {
            in.push_back(static_cast<const gr_complex*>(input_items[port]));
            out.push_back(static_cast<gr_complex*>(output_items[port]));
        }
        read_tags(static_cast<int>(in.size()), available);
        auto tag = d_tags.begin();

        const uint64_t first = this->nitems_read(0);
        int consumed = 0;
        int produced = d_kernel.pull(out, noutput_items);
        while (produced < noutput_items && consumed < available) {
            const auto later = std::find_if(tag, d_tags.end(), [&](const gr::tag_t& one) {
                return one.offset > first + consumed;
            });
            const int end =
                later == d_tags.end() ? available : static_cast<int>(later->offset - first);
            const int taken = take(in.from(consumed), end - consumed, {tag, later},
                                   this->nitems_written(0) + produced);
            tag = taken > 0 ? later : tag;
            consumed += taken;
            produced += d_kernel.pull(out.from(produced), noutput_items - produced);
        }
        after_work();
        this->consume_each(consumed);
        return produced;
    }

protected:
    /// @param make is called again for each run
    explicit kernel_block(std::function<Kernel()> make) : d_kernel(make()), d_make(std::move(make))
    {
        this->set_tag_propagation_policy(gr::block::TPP_DONT);
        for (int port = 0; port < this->output_signature()->max_streams(); ++port)
            this->set_min_output_buffer(port, sample_buffer_items);
    }

    /// Pushes samples of which only the first has tags, and passes those on. If it takes no
    /// sample, they come again.
    /// @param next_out the offset of the next sample to be pulled
    virtual int take(const input_pointers& in, int count, const std::vector<port_tag>& tags,
                     uint64_t /*next_out*/)
    {
        for (const gr::tag_t& tag : tags)
            this->add_item_tag(0, tag);
        return d_kernel.push(in, count);
    }
    virtual void after_work() { }
    virtual bool waits_in_vain() const { return input_ended(*this); }
    void forget() override { d_kernel = d_make(); }

    Kernel d_kernel;

private:
    void read_tags(int ports, int count)
    {
        d_tags.clear();
        std::vector<gr::tag_t> tags;
        for (int port = 0; port < ports; ++port) {
            this->get_tags_in_window(tags, port, 0, count);
            for (const gr::tag_t& tag : tags)
                d_tags.push_back({tag, port});
        }
        sort_by_offset(d_tags);
    }

    const std::function<Kernel()> d_make;
    std::vector<port_tag> d_tags;
};

} // namespace gr::ncontinuous
