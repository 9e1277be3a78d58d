// SPDX-License-Identifier: GPL-3.0-or-later
#include "quantizer.h"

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

    void set_taps(const std::vector<gr_complex>& taps, const bands& notches) override
    {
        keep(taps, notches);
    }

    void set_designer(tap_designer designer) { d_designer = std::move(designer); }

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
            const bands notches = has_notches ? paired(tag.value) : bands();
            rounding next = known(notches);
            if (!next && d_designer && !notches.empty()) {
                if (done > 0) // a radio must not wait for the end of the burst before
                    return done;
                next = designed(notches);
            }
            next = next ? next : d_usual;
            if (std::exchange(d_kernel, next) != next)
                d_kernel->reset();
        }
        round_to(noutput_items);
        return noutput_items;
    }

private:
    using rounding = std::shared_ptr<dsp::shaped_rounding>;
    static constexpr size_t most_sets = 64;

    static bands paired(const pmt::pmt_t& tag_value)
    {
        const std::vector<double> ends = pmt::f64vector_elements(tag_value);
        bands notches;
        for (size_t i = 0; i + 1 < ends.size(); i += 2)
            notches.emplace_back(ends[i], ends[i + 1]);
        return notches;
    }

    rounding known(const bands& notches)
    {
        const std::scoped_lock lock(d_mutex);
        const auto set = std::find_if(d_notched.begin(), d_notched.end(),
                                      [&](const auto& one) { return one.first == notches; });
        return set == d_notched.end() ? nullptr : set->second;
    }

    rounding keep(const std::vector<gr_complex>& taps, const bands& notches)
    {
        auto kernel = std::make_shared<dsp::shaped_rounding>(d_bits, taps, d_full_scale);
        const std::scoped_lock lock(d_mutex);
        d_notched.remove_if([&](const auto& set) { return set.first == notches; });
        d_notched.emplace_front(notches, kernel);
        d_notched.resize(std::min(d_notched.size(), most_sets));
        return kernel;
    }

    rounding designed(const bands& notches)
    {
        try {
            return keep(d_designer(notches), notches);
        } catch (const std::exception& error) {
            d_logger->error("rounding noise fills this burst's notches: {}", error.what());
            return nullptr;
        }
    }

    void forget() override { d_kernel->reset(); }

    const int d_bits;
    const std::optional<double> d_full_scale;
    const pmt::pmt_t d_start_key = pmt::intern("tx_sob");
    const pmt::pmt_t d_notch_key = pmt::intern("tx_notches");
    std::mutex d_mutex;
    const rounding d_usual;
    std::list<std::pair<bands, rounding>> d_notched; // the newest first
    tap_designer d_designer;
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

void set_tap_designer(quantizer& block, tap_designer designer)
{
    dynamic_cast<quantizer_impl&>(block).set_designer(std::move(designer));
}

} // namespace gr::ncontinuous
