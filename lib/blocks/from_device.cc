// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ncontinuous/from_device.h>

#include "dsp/rate/rate_converter.h"
#include "kernel_block.h"

#include <chrono>

namespace gr::ncontinuous {
namespace {

class from_device_impl : public kernel_block<from_device, dsp::rate_converter>
{
public:
    from_device_impl(const dsp::rate_converter& kernel, double samp_rate, double offset_hz)
        : gr::block("from_device", complex_ports(1), complex_ports(1)),
          kernel_block([kernel] { return kernel; }), d_samp_rate(samp_rate), d_offset_hz(offset_hz)
    {
        set_relative_rate(d_kernel.ratio());
    }

private:
    using clock = std::chrono::steady_clock;
    // Longer than any radio's gap between buffers. The scheduler asks again every 250 ms.
    static constexpr std::chrono::milliseconds pause{700};

    bool waits_in_vain() const override
    {
        return clock::now() - d_last_work > pause || input_ended(*this);
    }
    void after_work() override { d_last_work = clock::now(); }

    int take(const input_pointers& in, int count, const std::vector<port_tag>& tags,
             uint64_t next_out) override
    {
        const int taken = d_kernel.push(in, tags.empty() ? count : 1);
        for (const gr::tag_t& tag : tags)
            move(tag, next_out);
        return taken;
    }

    /// Passes on a tag of the input that was pushed last.
    void move(gr::tag_t tag, uint64_t next_out)
    {
        int64_t place = d_kernel.output_at(d_kernel.pushed() - 1);
        if (pmt::eq(tag.key, d_end_key)) {
            d_kernel.flush();
            place = d_kernel.output_len(d_kernel.pushed()) - 1;
        } else if (pmt::eq(tag.key, d_rate_key)) {
            tag.value = pmt::from_double(d_samp_rate);
        } else if (pmt::eq(tag.key, d_frequency_key) && pmt::is_real(tag.value)) {
            tag.value = pmt::from_double(pmt::to_double(tag.value) + d_offset_hz);
        }
        tag.offset = next_out + std::max<int64_t>(place - d_kernel.pulled(), 0);
        add_item_tag(0, tag);
    }

    const double d_samp_rate;
    const double d_offset_hz;
    const pmt::pmt_t d_end_key = pmt::intern("tx_eob");
    const pmt::pmt_t d_rate_key = pmt::intern("rx_rate");
    const pmt::pmt_t d_frequency_key = pmt::intern("rx_freq");
    clock::time_point d_last_work;
};

} // namespace

from_device::sptr from_device::make(const numerology& grid, double device_rate, double offset_hz)
{
    return gnuradio::make_block_sptr<from_device_impl>(
        dsp::rate_converter(dsp::rate_converter::from_device, grid, device_rate, offset_hz),
        grid.samp_rate(), offset_hz);
}

} // namespace gr::ncontinuous
