// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ncontinuous/cp_sync.h>

#include "dsp/sync/cp_tracker.h"
#include "kernel_block.h"
#include "sync_tags.h"

namespace gr::ncontinuous {
namespace {

class cp_sync_impl : public kernel_block<cp_sync, dsp::cp_tracker>
{
public:
    cp_sync_impl(const numerology& grid, const smoother& smoother, int averaging)
        : gr::block("cp_sync", complex_ports(1), complex_ports(1)),
          kernel_block([=] { return dsp::cp_tracker(grid, smoother, averaging); })
    {
    }

private:
    void after_work() override
    {
        for (const auto& mark : d_kernel.take_marks()) {
            if (mark.cfo != pmt::to_double(d_cfo))
                d_cfo = pmt::from_double(mark.cfo);
            add_item_tag(0, mark.offset, d_keys.symbol_start, pmt::from_uint64(mark.offset));
            add_item_tag(0, mark.offset, d_keys.cfo, d_cfo);
        }
    }

    const sync_tags d_keys;
    pmt::pmt_t d_cfo = pmt::from_double(0);
};

} // namespace

cp_sync::sptr cp_sync::make(const numerology& grid, const std::optional<smoother>& smoother,
                            int averaging)
{
    return gnuradio::make_block_sptr<cp_sync_impl>(
        grid, smoother.value_or(ncontinuous::smoother(grid)), averaging);
}

} // namespace gr::ncontinuous
