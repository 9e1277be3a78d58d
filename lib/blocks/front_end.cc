// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ncontinuous/front_end.h>

#include "dsp/front/band_cleaner.h"
#include "kernel_block.h"
#include "sync_tags.h"

namespace gr::ncontinuous {
namespace {

class front_end_impl : public kernel_block<front_end, dsp::band_cleaner>
{
public:
    explicit front_end_impl(const numerology& grid)
        : gr::block("front_end", complex_ports(1), complex_ports(1)),
          kernel_block([grid] { return dsp::band_cleaner(grid); })
    {
    }

private:
    void after_work() override
    {
        for (const auto& setting : d_kernel.take_settings()) {
            add_item_tag(0, setting.offset, d_keys.max_cfo, pmt::from_double(setting.max_cfo));
            add_item_tag(0, setting.offset, d_keys.iq_image, pmt::from_complex(setting.image));
        }
    }

    const sync_tags d_keys;
};

} // namespace

front_end::sptr front_end::make(const numerology& grid)
{
    return gnuradio::make_block_sptr<front_end_impl>(grid);
}

} // namespace gr::ncontinuous
