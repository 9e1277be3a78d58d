// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ncontinuous/to_device.h>

#include "dsp/rate/rate_converter.h"
#include "kernel_block.h"

namespace gr::ncontinuous {
namespace {

class to_device_impl : public kernel_block<to_device, dsp::rate_converter>
{
public:
    to_device_impl(const dsp::rate_converter& kernel, const std::string& len_tag_key)
        : gr::block("to_device", complex_ports(1), complex_ports(1)),
          kernel_block([kernel] { return kernel; }),
          d_length_key(len_tag_key.empty() ? pmt::PMT_NIL : pmt::intern(len_tag_key))
    {
        set_relative_rate(d_kernel.ratio());
    }

    uint64_t burst_len(uint64_t samples) const override
    {
        return d_kernel.output_len(static_cast<int64_t>(samples));
    }

private:
    static constexpr uint64_t max_burst_len = uint64_t{1} << 40;

    void forget() override
    {
        d_kernel.restart();
        d_ended = true;
    }

    void end_burst()
    {
        d_kernel.flush();
        d_ended = true;
    }

    /// What a length tag says, or 0 for any other tag.
    int64_t length_in(const gr::tag_t& tag) const
    {
        if (!pmt::eq(tag.key, d_length_key))
            return 0;
        const uint64_t length = pmt::is_uint64(tag.value)    ? pmt::to_uint64(tag.value)
                                : pmt::is_integer(tag.value) ? pmt::to_long(tag.value)
                                                             : 0;
        return length < max_burst_len ? static_cast<int64_t>(length) : 0;
    }

    int take(const input_pointers& in, int count, const std::vector<port_tag>& tags,
             uint64_t next_out) override
    {
        if (std::exchange(d_ended, false)) {
            d_kernel.restart();
            d_first_out = next_out;
        }
        int64_t length = 0;
        bool last = false;
        for (const gr::tag_t& tag : tags) {
            length = std::max(length, length_in(tag));
            last = last || pmt::eq(tag.key, d_end_key);
        }
        const int64_t index = d_kernel.pushed();
        if (length > 0 && d_length == 0 && index > 0) { // a burst follows untagged samples
            end_burst();
            return 0;
        }
        if (index == 0)
            d_length = length;
        if (d_length == 0 && last)
            d_length = index + 1;
        for (const gr::tag_t& tag : tags)
            move(tag, index);
        const int taken =
            d_kernel.push(in, d_length > 0 ? std::min<int64_t>(count, d_length - index) : count);
        if (d_kernel.pushed() == d_length)
            end_burst();
        return taken;
    }

    void move(gr::tag_t tag, int64_t index)
    {
        if (pmt::eq(tag.key, d_length_key)) {
            if (index > 0 || length_in(tag) == 0) {
                d_logger->warn("dropped the length tag {:.40} at item {}: it {}",
                               pmt::write_string(tag.value), tag.offset,
                               length_in(tag) > 0 ? "lies inside a burst" : "is not a length");
                return;
            }
            tag.value = pmt::from_long(d_kernel.output_len(d_length));
        }
        const bool ends = pmt::eq(tag.key, d_end_key) && index + 1 == d_length;
        tag.offset = d_first_out + (ends         ? d_kernel.output_len(d_length) - 1
                                    : index == 0 ? 0
                                                 : d_kernel.output_at(index));
        add_item_tag(0, tag);
    }

    const pmt::pmt_t d_length_key;
    const pmt::pmt_t d_end_key = pmt::intern("tx_eob");
    bool d_ended = true;
    int64_t d_length = 0; // of the burst in the input, or 0 while it is unknown
    uint64_t d_first_out = 0;
};

} // namespace

to_device::sptr to_device::make(const numerology& grid, double device_rate, double offset_hz,
                                const std::string& len_tag_key)
{
    return gnuradio::make_block_sptr<to_device_impl>(
        dsp::rate_converter(dsp::rate_converter::to_device, grid, device_rate, offset_hz),
        len_tag_key);
}

} // namespace gr::ncontinuous
