// SPDX-License-Identifier: GPL-3.0-or-later
#include "stream_cleaner.h"

#include <volk/volk.h>

#include <algorithm>
#include <stdexcept>
#include <utility>

namespace gr::ncontinuous::dsp {

namespace {

void add_to(cfloat* sums, const cfloat* values, int64_t count)
{
    volk_32f_x2_add_32f(floats(sums), floats(sums), floats(values), 2 * count);
}

bool is_not_zero(cfloat sample)
{
    return sample != cfloat();
}

} // namespace

stream_cleaner::stream_cleaner(const symbol_layout& layout, const cleaning_plan& plan, int step,
                               bool finds)
    : d_layout(layout), d_step(step), d_length(plan.length), d_blur(plan.blur),
      d_half(static_cast<int>(plan.taps.size() / 2)), d_margin(3 * layout.symbol_len() + d_half),
      d_finds(finds || plan.length > 0),
      // A timing that is off by more than the blur would misfit by more than this.
      d_tolerance(std::max(plan.blur / 4.0, symbol_tracker::exact)),
      d_tracker(layout, -layout.symbol_len(), d_tolerance),
      d_plain(step + 2 * d_margin + d_tracker.search_len()), d_filled(d_margin), d_offset(-d_margin)
{
    if (step < 1 || d_length > 2 * layout.symbol_len() || plan.q.size() != plan.d.size())
        throw std::invalid_argument("the smoother does not fit these symbols");
    if (d_length > 0)
        d_smoother = low_rank(plan.q, plan.d, d_length);
    if (d_half == 0)
        return;
    int size = 256;
    while (size < 12 * d_half)
        size *= 2;
    d_forward.emplace(size, fft::forward);
    d_inverse.emplace(size, fft::inverse);
    std::fill_n(d_forward->in(), size, cfloat());
    for (int k = 0; k <= 2 * d_half; ++k)
        d_forward->in()[k] = (plan.taps[k] - static_cast<float>(k == d_half)) / size;
    d_forward->execute();
    d_response.assign(d_forward->out(), d_forward->out() + size);
}

void stream_cleaner::drop_cleaned()
{
    if (d_cleaned > 0)
        std::copy(d_plain.begin() + d_cleaned, d_plain.begin() + d_filled, d_plain.begin());
    d_filled -= d_cleaned;
    d_offset += std::exchange(d_cleaned, 0);
}

int stream_cleaner::fill(const cfloat* samples, int64_t count)
{
    drop_cleaned();
    const auto taken = static_cast<int>(std::min<int64_t>(count, d_plain.size() - d_filled));
    std::copy_n(samples, taken, d_plain.begin() + d_filled);
    d_filled += taken;
    return taken;
}

int stream_cleaner::ready(bool ended) const
{
    const int held = d_filled - d_cleaned;
    return ended || held == static_cast<int>(d_plain.size()) ? std::min(held - d_margin, d_step)
                                                             : 0;
}

/// Adds what the filter changes between two indices, by overlap-save.
void stream_cleaner::filter(int64_t from, int64_t to, cfloat* out)
{
    const int size = static_cast<int>(d_response.size()), symbol_len = d_layout.symbol_len();
    const int64_t first = d_margin, last = first + d_cleaned;
    to = std::min(to, last + symbol_len);
    for (from = std::max(from, first - symbol_len); from < to; from += size - 2 * d_half) {
        const int64_t count = std::min<int64_t>(to - from, size - 2 * d_half);
        const cfloat *begin = plain() + from - d_half, *end = begin + count + 2 * d_half;
        if (std::none_of(begin, end, is_not_zero))
            continue;
        std::fill(std::copy(begin, end, d_forward->in()), d_forward->in() + size, cfloat());
        d_forward->execute();
        volk_32fc_x2_multiply_32fc(d_inverse->in(), d_forward->out(), d_response.data(), size);
        d_inverse->execute();
        add_to(out + from, d_inverse->out() + 2 * d_half, count);
        d_totals.filtered +=
            std::count_if(plain() + std::clamp(from, first, last),
                          plain() + std::clamp(from + count, first, last), is_not_zero);
    }
}

void stream_cleaner::clean(bool ended, cfloat* out)
{
    drop_cleaned();
    d_cleaned = ready(ended);
    std::fill(d_plain.begin() + d_filled, d_plain.end(), cfloat());
    const int symbol_len = d_layout.symbol_len(), first = d_margin, last = first + d_cleaned;
    std::copy_n(plain(), last + d_margin, out);
    if (d_finds) {
        const auto kept = std::find_if(d_found.begin(), d_found.end(), [&](const auto& symbol) {
            return symbol.end > d_offset + first - 2 * symbol_len;
        });
        d_found.erase(d_found.begin(), kept);
        d_tracker.advance(plain(), d_offset, d_plain.size(), d_found);
    }

    // Well inside a symbol the filter changes nothing, so it can be switched there.
    const int inside = std::min(d_half + d_blur + 2, symbol_len / 2);
    double good_end = -symbol_len;
    d_symbols.clear();
    for (found_symbol symbol : d_found) {
        symbol.start -= d_offset;
        symbol.end -= d_offset;
        const int64_t start = first_sample(symbol.start), begin = start - d_length / 2;
        const bool is_good = d_length > 0 && symbol.misfit <= d_tolerance;
        const bool joins = is_good && std::abs(symbol.start - good_end) <= d_blur / 2.0 + 1e-3;
        if (joins && begin >= 0 && begin + d_length <= last + d_margin)
            add_to(out + begin, d_smoother.apply(plain() + begin), d_length);
        if (is_good && !joins && d_half > 0)
            filter(first_sample(good_end) - inside, start + inside, out);
        good_end = is_good ? symbol.end : good_end;

        const double middle = symbol.start + d_layout.cps.back() / 2;
        if (middle >= first && middle < last && symbol.power > 0) {
            if (d_totals.symbols++ == 0)
                d_totals.first_symbol = std::max<int64_t>(d_offset + start, 0);
            d_totals.smoothed += joins;
            d_totals.turn += symbol.power * cdouble(symbol.turn);
            d_symbols.push_back(symbol);
        }
    }
    if (d_half > 0)
        filter(first_sample(good_end) - inside, last + d_margin, out);
}

} // namespace gr::ncontinuous::dsp
