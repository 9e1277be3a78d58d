// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ncontinuous/quantizer.h>

#include "dsp/transmit/shaped_rounding.h"
#include "scheduling.h"

#include <atomic>
#include <list>
#include <mutex>

namespace gr::ncontinuous {
namespace {

class quantizer_impl : public stream_block<quantizer>
{
public:
    quantizer_impl(int bits, const std::vector<gr_complex>& taps, std::optional<double> full_scale)
        : gr::sync_block("quantizer", complex_ports(1), complex_ports(1)), d_bits(bits),
          d_full_scale(full_scale),
          d_usual(std::make_shared<dsp::shaped_rounding>(bits, taps, full_scale)), d_kernel(d_usual)
    {
        set_min_output_buffer(0, sample_buffer_items);
    }

    uint64_t clipped() const override { return d_clipped; }

    void set_taps(const std::vector<gr_complex>& taps,
                  const std::vector<std::pair<double, double>>& notches) override
    {
        auto kernel = std::make_shared<dsp::shaped_rounding>(d_bits, taps, d_full_scale);
        std::vector<double> ends;
        for (const auto& [low, high] : notches)
            ends.insert(ends.end(), {low, high});
        const std::scoped_lock lock(d_mutex);
        d_notched.remove_if([&](const auto& set) { return set.first == ends; });
        d_notched.emplace_front(ends, kernel);
        d_notched.resize(std::min(d_notched.size(), most_sets));
    }

    int work(int noutput_items, gr_vector_const_void_star& input_items,
             gr_vector_void_star& output_items) override
    {
        int done = 0;
        const auto round_to = [&](int end) {
            const uint64_t clipped = d_kernel->clipped();
            d_kernel->process(static_cast<const gr_complex*>(input_items[0]) + done,
                              static_cast<gr_complex*>(output_items[0]) + done, end - done);
            d_clipped += d_kernel->clipped() - clipped;
            done = end;
        };
        get_tags_in_window(d_tags, 0, 0, noutput_items);
        sort_by_offset(d_tags);
        std::optional<uint64_t> notched_at;
        for (const gr::tag_t& tag : d_tags) {
            const bool has_notches = pmt::eq(tag.key, d_notch_key) && pmt::is_f64vector(tag.value);
            if (has_notches)
                notched_at = tag.offset;
            else if (!pmt::eq(tag.key, d_start_key) || notched_at == tag.offset)
                continue;
            round_to(static_cast<int>(tag.offset - nitems_read(0)));
            choose(has_notches ? pmt::f64vector_elements(tag.value) : std::vector<double>());
        }
        round_to(noutput_items);
        return noutput_items;
    }

private:
    using rounding = std::shared_ptr<dsp::shaped_rounding>;
    static constexpr size_t most_sets = 64;

    void choose(const std::vector<double>& ends)
    {
        const std::scoped_lock lock(d_mutex);
        const auto set = std::find_if(d_notched.begin(), d_notched.end(),
                                      [&](const auto& one) { return one.first == ends; });
        const rounding next = set == d_notched.end() ? d_usual : set->second;
        if (std::exchange(d_kernel, next) != next)
            d_kernel->reset();
    }

    void forget() override { d_kernel->reset(); }

    const int d_bits;
    const std::optional<double> d_full_scale;
    const pmt::pmt_t d_start_key = pmt::intern("tx_sob");
    const pmt::pmt_t d_notch_key = pmt::intern("tx_notches");
    std::mutex d_mutex;
    const rounding d_usual;
    std::list<std::pair<std::vector<double>, rounding>> d_notched; // the newest first
    rounding d_kernel;
    std::vector<gr::tag_t> d_tags;
    std::atomic<uint64_t> d_clipped{0};
};

} // namespace

quantizer::sptr quantizer::make(int bits, const std::vector<gr_complex>& taps,
                                std::optional<double> full_scale)
{
    return gnuradio::make_block_sptr<quantizer_impl>(bits, taps, full_scale);
}

} // namespace gr::ncontinuous
