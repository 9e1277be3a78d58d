// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ncontinuous/preamble_sync.h>

#include "dsp/core/require.h"
#include "dsp/frame/frame_layout.h"
#include "dsp/sync/burst_detector.h"
#include "kernel_block.h"
#include "sync_tags.h"

namespace gr::ncontinuous {
namespace {

class preamble_sync_impl : public kernel_block<preamble_sync, dsp::burst_detector>
{
public:
    preamble_sync_impl(const numerology& grid, const std::vector<gr_complex>& training,
                       int antennas)
        : gr::block("preamble_sync", complex_ports(antennas), complex_ports(antennas)),
          kernel_block([=] { return dsp::burst_detector(grid, training, antennas); })
    {
    }

private:
    int take(const input_pointers& in, int count, const std::vector<port_tag>& tags,
             uint64_t next_out) override
    {
        for (const port_tag& tag : tags) {
            const auto is = [&](const pmt::pmt_t& key) { return pmt::eq(tag.key, key); };
            if (is(d_keys.max_cfo)) {
                if (pmt::is_real(tag.value) && pmt::to_double(tag.value) >= 0)
                    d_kernel.limit_cfo(tag.port, pmt::to_double(tag.value));
            } else if (is(d_keys.iq_image)) {
                if (pmt::is_complex(tag.value))
                    d_kernel.set_removed_image(tag.port, gr_complex(pmt::to_complex(tag.value)));
            } else if (!is(d_keys.burst_start) && !is(d_keys.symbol_start) && !is(d_keys.cfo)) {
                // Those of a synchronizer upstream would restart the receiver at the wrong place.
                add_item_tag(tag.port, next_out, tag.key, tag.value, tag.srcid);
            }
        }
        return d_kernel.push(in, count);
    }

    void after_work() override
    {
        for (const auto& mark : d_kernel.take_marks()) {
            add_item_tag(0, mark.offset, d_keys.burst_start,
                         pmt::from_uint64(std::max<int64_t>(mark.start, 0)));
            add_item_tag(0, mark.offset, d_keys.cfo, pmt::from_double(mark.cfo));
        }
    }

    const sync_tags d_keys;
};

} // namespace

std::vector<gr_complex> preamble(const numerology& grid)
{
    return dsp::frame_layout(grid).training_symbols(grid.carriers());
}

preamble_sync::sptr preamble_sync::make(const numerology& grid)
{
    return make(grid, 1);
}

preamble_sync::sptr preamble_sync::make(const numerology& grid, int antennas)
{
    require(antennas >= 1 && antennas <= max_antennas, "antennas must be 1 to ", max_antennas,
            ", not ", antennas);
    return gnuradio::make_block_sptr<preamble_sync_impl>(grid, preamble(grid), antennas);
}

} // namespace gr::ncontinuous
