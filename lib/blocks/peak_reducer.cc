// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ncontinuous/peak_reducer.h>

#include "dsp/transmit/peak_reduction.h"
#include "symbol_block.h"

namespace gr::ncontinuous {
namespace {

class peak_reducer_impl : public stream_block<peak_reducer>
{
public:
    peak_reducer_impl(dsp::peak_reduction kernel, const std::string& len_tag_key)
        : gr::sync_block("peak_reducer", complex_ports(1, kernel.carrier_count()),
                         complex_ports(1, kernel.carrier_count())),
          d_kernel(std::move(kernel)), d_length_key(pmt::intern(len_tag_key))
    {
        set_min_output_buffer(0, vector_buffer_items(d_kernel.carrier_count()));
    }

    int work(int noutput_items, gr_vector_const_void_star& input_items,
             gr_vector_void_star& output_items) override
    {
        const auto* in = static_cast<const gr_complex*>(input_items[0]);
        auto* out = static_cast<gr_complex*>(output_items[0]);
        const size_t count = d_kernel.carrier_count();
        get_tags_in_window(d_tags, 0, 0, noutput_items, d_length_key);
        sort_by_offset(d_tags);
        auto tag = d_tags.begin();
        for (int i = 0; i < noutput_items; ++i) {
            for (; tag != d_tags.end() && tag->offset == nitems_read(0) + i; ++tag)
                d_kernel.begin(burst_items(tag->value)); // the modulator reports a bad one
            d_kernel.process(in + i * count, out + i * count);
        }
        return noutput_items;
    }

private:
    void forget() override { d_kernel.reset(); }

    dsp::peak_reduction d_kernel;
    const pmt::pmt_t d_length_key;
    std::vector<gr::tag_t> d_tags;
};

} // namespace

peak_reducer::sptr peak_reducer::make(const numerology& grid, const smoother& smoother,
                                      double max_evm_db, const std::string& len_tag_key,
                                      const std::vector<int>& keep)
{
    smoother.require_grid(grid);
    return gnuradio::make_block_sptr<peak_reducer_impl>(
        dsp::peak_reduction(smoother, max_evm_db, keep), len_tag_key);
}

} // namespace gr::ncontinuous
