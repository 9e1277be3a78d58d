// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/require.h"
#include "output_queue.h"
#include "scheduling.h"

#include <gnuradio/ncontinuous/smoother.h>

#include <any>
#include <mutex>
#include <optional>

namespace gr::ncontinuous {

/// The value of a length tag, or 0 if it is no length.
inline uint64_t burst_items(const pmt::pmt_t& length)
{
    const uint64_t items = pmt::is_uint64(length)    ? pmt::to_uint64(length)
                           : pmt::is_integer(length) ? pmt::to_long(length)
                                                     : 0;
    return items < uint64_t{1} << 40 ? items : 0;
}

/// Bursts, tags and scheduling for the blocks that run a dsp::symbol_kernel.
template <typename Interface, typename Kernel>
class symbol_block : public stream_block<Interface>
{
public:
    void set_smoother(const smoother& smoother) override
    {
        smoother.require_grid(d_kernel.grid());
        const std::scoped_lock lock(d_next_mutex);
        d_next_smoother = smoother;
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        const bool flush =
            !d_queue.empty() || (d_partial.size() + d_kernel.held() > 0 && input_ended(*this));
        required[0] = flush ? 0 : 1;
    }

    int general_work(int noutput_items, gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        const auto* in = static_cast<const gr_complex*>(input_items[0]);
        auto* out = static_cast<gr_complex*>(output_items[0]);
        const uint64_t first_in = this->nitems_read(0);
        const uint64_t first_out = this->nitems_written(0);
        this->get_tags_in_window(d_tags, 0, 0, ninput_items[0]);
        sort_by_offset(d_tags);
        d_next_tag = 0;

        if (ninput_items[0] == 0 && d_queue.empty()) {
            // The input has ended. A part of a symbol cannot be smoothed, and must not be lost.
            d_kernel.flush(d_queue.append(d_kernel.held()));
            std::copy(d_partial.begin(), d_partial.end(), d_queue.append(d_partial.size()));
            d_partial.clear();
        }
        if (!d_bursts)
            adopt_smoother();

        int consumed = 0;
        int produced = d_queue.drain(out, noutput_items);
        while (produced < noutput_items && consumed < ninput_items[0]) {
            if (d_bursts && d_burst_left == 0 &&
                !begin_burst(first_in + consumed, first_out + produced, produced == 0)) {
                if (produced == 0)
                    return gr::block::WORK_DONE;
                break;
            }
            const int spare = noutput_items - produced - static_cast<int>(d_kernel.extra_room());
            const int room = d_queue.empty() ? std::max(spare, 0) : 0;
            int items = ninput_items[0] - consumed;
            if (d_bursts)
                items = static_cast<int>(std::min<uint64_t>(items, d_burst_left));
            const uint64_t symbols =
                d_partial.empty() ? d_kernel.symbols_in(std::min<uint64_t>(room, samples_of(items)))
                                  : 0;
            items =
                std::min<int>(items, items_of(std::max<uint64_t>(symbols, 1)) - d_partial.size());
            move_tags(first_in + consumed, items,
                      first_out + produced + d_kernel.held() + d_partial.size());
            const gr_complex* values = in + consumed * item_len();
            if (symbols > 0)
                produced += static_cast<int>(d_kernel.process(values, symbols, out + produced));
            else
                queue_symbol(values, items);
            consumed += items;
            if (d_bursts && (d_burst_left -= items) == 0)
                d_kernel.tail(d_queue.append(d_kernel.length() + d_pad_len));
            produced += d_queue.drain(out + produced, noutput_items - produced);
        }
        this->consume_each(consumed);
        return produced;
    }

protected:
    symbol_block(Kernel kernel, const std::string& len_tag_key, int pad_len, int lead_len = 0)
        : d_kernel(std::move(kernel)),
          d_length_key(len_tag_key.empty() ? pmt::PMT_NIL : pmt::intern(len_tag_key)),
          d_bursts(!len_tag_key.empty()), d_pad_len(pad_len), d_lead_len(lead_len)
    {
        for (const auto& [name, zeros] : {std::pair("pad_len", pad_len), {"lead_len", lead_len}})
            require(zeros >= 0 && zeros <= max_zeros, name, " must be 0 to ", max_zeros, ", not ",
                    zeros);
        this->set_tag_propagation_policy(gr::block::TPP_DONT);
        this->set_min_output_buffer(0, 2 * sample_buffer_items); // the fastest blocks of all
    }

private:
    static constexpr int max_zeros = 1 << 24;

    // An input item is a symbol's carriers, or else a sample.
    static constexpr bool vectors = Kernel::takes_carriers;
    size_t item_len() const { return vectors ? d_kernel.grid().carrier_count() : 1; }
    uint64_t samples_of(uint64_t items) const { return vectors ? d_kernel.span(items) : items; }
    uint64_t items_of(uint64_t symbols) const { return vectors ? symbols : d_kernel.span(symbols); }

    void forget() override
    {
        d_kernel.reset();
        d_burst_left = 0;
        d_partial.clear();
        d_queue = {};
    }

    void adopt_smoother()
    {
        const std::scoped_lock lock(d_next_mutex);
        if (d_next_smoother && d_kernel.set_smoother(*d_next_smoother))
            d_next_smoother.reset();
    }

    pmt::pmt_t tag_at(uint64_t offset, const pmt::pmt_t& key) const
    {
        pmt::pmt_t value = pmt::PMT_NIL;
        for (size_t i = d_next_tag; i < d_tags.size() && d_tags[i].offset == offset; ++i)
            if (pmt::eq(d_tags[i].key, key))
                value = d_tags[i].value;
        return value;
    }

    /// packet_tx sends each burst's smoother along with it.
    void adopt_tagged(const pmt::pmt_t& value)
    {
        if (!pmt::is_any(value))
            return;
        using std::any_cast; // or Boost's, in the first releases of GNU Radio 3.10
        const auto any = pmt::any_ref(value);
        const auto* tagged = any_cast<std::shared_ptr<const smoother>>(&any);
        if (tagged != nullptr && *tagged != d_tagged)
            d_kernel.set_smoother(*(d_tagged = *tagged));
    }

    bool begin_burst(uint64_t in_offset, uint64_t out_offset, bool report)
    {
        const pmt::pmt_t length = tag_at(in_offset, d_length_key);
        const uint64_t items = burst_items(length);
        if (items == 0 || items_of(d_kernel.symbols_in(samples_of(items))) != items) {
            if (report)
                this->d_logger->error(
                    "stopping at item {}: a burst needs a tag '{}' that counts whole symbols, "
                    "and {}",
                    in_offset, pmt::symbol_to_string(d_length_key),
                    pmt::is_null(length) ? "there is none" : "it is " + pmt::write_string(length));
            return false;
        }
        adopt_smoother();
        adopt_tagged(tag_at(in_offset, d_smoother_key));
        const uint64_t total = d_lead_len + samples_of(items) + d_kernel.length() + d_pad_len;
        this->add_item_tag(0, out_offset, d_length_key, pmt::from_long(static_cast<long>(total)));
        d_queue.append(d_lead_len);
        d_kernel.begin_burst();
        d_burst_first = {in_offset, out_offset};
        d_burst_left = items;
        d_burst_last = out_offset + total - 1;
        return true;
    }

    void move_tags(uint64_t in_offset, int items, uint64_t out_offset)
    {
        for (; d_next_tag < d_tags.size() && d_tags[d_next_tag].offset < in_offset + items;
             ++d_next_tag) {
            gr::tag_t& tag = d_tags[d_next_tag];
            if (pmt::eq(tag.key, d_length_key) || pmt::eq(tag.key, d_smoother_key))
                continue;
            const uint64_t item = tag.offset - in_offset;
            const bool opens = d_bursts && tag.offset == d_burst_first.first;
            tag.offset = opens ? d_burst_first.second : out_offset + samples_of(item);
            if (pmt::eq(tag.key, d_end_key))
                tag.offset = d_bursts ? d_burst_last : out_offset + samples_of(item + 1) - 1;
            this->add_item_tag(0, tag);
        }
    }

    /// Takes a symbol that the output has no room for, or a part of one.
    void queue_symbol(const gr_complex* in, int items)
    {
        d_partial.insert(d_partial.end(), in, in + items * item_len());
        if (d_partial.size() < items_of(1) * item_len())
            return;
        d_symbol.resize(d_kernel.extra_room() + d_kernel.span(1));
        const size_t count = d_kernel.process(d_partial.data(), 1, d_symbol.data());
        std::copy_n(d_symbol.begin(), count, d_queue.append(count));
        d_partial.clear();
    }

    Kernel d_kernel;
    const pmt::pmt_t d_length_key;
    const pmt::pmt_t d_end_key = pmt::intern("tx_eob");
    const pmt::pmt_t d_smoother_key = pmt::intern("tx_smoother");
    const bool d_bursts;
    const int d_pad_len;
    const int d_lead_len;

    std::mutex d_next_mutex;
    std::optional<smoother> d_next_smoother;
    std::shared_ptr<const smoother> d_tagged;

    std::vector<gr::tag_t> d_tags;
    size_t d_next_tag = 0;
    uint64_t d_burst_left = 0;                   // input items
    std::pair<uint64_t, uint64_t> d_burst_first; // input and output offset
    uint64_t d_burst_last = 0;                   // output offset
    std::vector<gr_complex> d_partial;
    std::vector<gr_complex> d_symbol;
    output_queue<gr_complex> d_queue;
};

} // namespace gr::ncontinuous
