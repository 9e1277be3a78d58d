// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ncontinuous/zf_receiver.h>

#include "dsp/equalize/equalizer.h"
#include "scheduling.h"
#include "sync_tags.h"

namespace gr::ncontinuous {
namespace {

class zf_receiver_impl : public stream_block<zf_receiver>
{
public:
    zf_receiver_impl(const numerology& grid, const dsp::resource_map& map)
        : gr::block("zf_receiver", complex_ports(1), equalized_ports(1, map.data_count())),
          d_equalizer(grid, map)
    {
        set_tag_propagation_policy(TPP_DONT);
        for (int port = 0; port < 2; ++port)
            set_min_output_buffer(port, vector_buffer_items(map.data_count(), sizeof(float)));
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override { required[0] = 1; }

    int general_work(int noutput_items, gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        const dsp::streams in{static_cast<const gr_complex*>(input_items[0])};
        auto* data = static_cast<gr_complex*>(output_items[0]);
        auto* variance = output_items.size() > 1 ? static_cast<float*>(output_items[1]) : nullptr;
        const uint64_t first = nitems_read(0);
        get_tags_in_window(d_tags, 0, 0, ninput_items[0]);
        sort_by_offset(d_tags);
        auto tag = d_tags.cbegin();

        int consumed = 0;
        int produced = 0;
        while (consumed < ninput_items[0] && produced < noutput_items) {
            if (tag != d_tags.cend() && tag->offset == first + consumed)
                tag = obey(tag);
            const int end =
                tag == d_tags.cend() ? ninput_items[0] : static_cast<int>(tag->offset - first);
            if (!d_equalizer.push(in, consumed, end))
                continue;
            const dsp::equalized& symbol = d_equalizer.read();
            data = std::copy(symbol.points.begin(), symbol.points.end(), data);
            if (variance != nullptr)
                variance = std::transform(symbol.snr.begin(), symbol.snr.end(), variance,
                                          [](float snr) { return 1 / snr; });
            for (const gr::tag_t& opening : d_opening_tags)
                add_item_tag(0, nitems_written(0) + produced, opening.key, opening.value);
            d_opening_tags.clear();
            ++produced;
        }
        consume_each(consumed);
        return produced == 0 && output_ended(*this) ? WORK_DONE : produced;
    }

private:
    using tag_iterator = std::vector<gr::tag_t>::const_iterator;

    void forget() override { d_equalizer.stop(); }

    /// Acts on the tags of one sample, and returns the first tag after them.
    tag_iterator obey(tag_iterator first)
    {
        bool burst = false;
        bool pattern = false;
        double cfo = 0;
        auto tag = first;
        for (; tag != d_tags.cend() && tag->offset == first->offset; ++tag) {
            burst |= pmt::eq(tag->key, d_keys.burst_start);
            pattern |= pmt::eq(tag->key, d_keys.symbol_start);
            if (pmt::eq(tag->key, d_keys.cfo) && pmt::is_real(tag->value))
                cfo = pmt::to_double(tag->value);
        }
        if (burst)
            d_equalizer.start_burst(cfo);
        if (burst || (pattern && d_equalizer.mark_pattern(cfo)))
            d_opening_tags.assign(first, tag);
        return tag;
    }

    const sync_tags d_keys;
    dsp::equalizer d_equalizer;
    std::vector<gr::tag_t> d_tags;
    std::vector<gr::tag_t> d_opening_tags;
};

} // namespace

zf_receiver::sptr zf_receiver::make(const numerology& grid,
                                    const std::vector<gr_complex>& reference, int interval,
                                    const std::vector<int>& pilots, int training_len,
                                    const std::vector<int>& pilot_signs)
{
    return gnuradio::make_block_sptr<zf_receiver_impl>(
        grid,
        dsp::resource_map(grid.carriers(), reference, interval, pilots, training_len, pilot_signs));
}

} // namespace gr::ncontinuous
