// SPDX-License-Identifier: GPL-3.0-or-later
#include "notch_sets.h"

#include "dsp/core/require.h"
#include "dsp/transmit/notch_design.h"

#include <algorithm>
#include <iomanip>
#include <sstream>

namespace gr::ncontinuous {
namespace {

constexpr size_t kept_sets = 16;
constexpr size_t most_ends = 2 * dsp::frame_options::max_notches;

std::string describe(const bands& bands_hz)
{
    std::ostringstream text;
    text << std::setprecision(9);
    for (const auto& [low, high] : bands_hz)
        text << (text.tellp() > 0 ? ", " : "") << low << ".." << high;
    return text.str() + " Hz";
}

/// Adds the numbers in a value, however its pairs, tuples and vectors nest them.
bool add_ends(const pmt::pmt_t& value, std::vector<double>& ends, int depth = 0)
{
    const auto add = [&](const pmt::pmt_t& part) { return add_ends(part, ends, depth + 1); };
    if (depth > static_cast<int>(2 * most_ends))
        return false;
    if (pmt::is_real(value) || pmt::is_integer(value)) {
        ends.push_back(pmt::to_double(value));
    } else if (pmt::is_f64vector(value)) {
        const auto values = pmt::f64vector_elements(value);
        ends.insert(ends.end(), values.begin(), values.end());
    } else if (pmt::is_f32vector(value)) {
        const auto values = pmt::f32vector_elements(value);
        ends.insert(ends.end(), values.begin(), values.end());
    } else if (pmt::is_tuple(value) || pmt::is_vector(value)) {
        for (size_t i = 0; i < pmt::length(value); ++i)
            if (!add(pmt::is_tuple(value) ? pmt::tuple_ref(value, i) : pmt::vector_ref(value, i)))
                return false;
    } else if (pmt::is_pair(value)) {
        return (pmt::is_symbol(pmt::car(value)) || add(pmt::car(value))) && add(pmt::cdr(value));
    } else {
        return pmt::is_null(value);
    }
    return true;
}

} // namespace

notch_sets::notch_sets(const dsp::frame_layout& layout, const smoother& base)
    : d_layout(layout), d_base(std::make_shared<const smoother>(base))
{
}

smoother_ptr notch_sets::base() const
{
    const std::scoped_lock lock(d_mutex);
    return d_base;
}

void notch_sets::set_base(const smoother& base)
{
    const std::scoped_lock lock(d_mutex);
    base.require_grid(d_base->grid());
    d_base = std::make_shared<const smoother>(base);
    d_recent.clear();
}

std::shared_ptr<const notch_set> notch_sets::get(const bands& bands_hz)
{
    if (bands_hz.empty())
        return nullptr;
    std::shared_ptr<const notch_set> oldest; // goes after the lock, since it waits for its design
    const std::scoped_lock lock(d_mutex);
    for (const auto& known : d_recent)
        if (known->bands_hz == bands_hz)
            return known;
    require(bands_hz.size() <= dsp::frame_options::max_notches, "there may be up to ",
            dsp::frame_options::max_notches, " notches, not ", bands_hz.size());

    const double spacing = d_base->grid().samp_rate() / d_base->grid().fft_len();
    const std::vector<int>& carriers = d_layout.carriers;
    const double bottom = (carriers.front() - 0.5) * spacing,
                 top = (carriers.back() + 0.5) * spacing;
    auto made = std::make_shared<notch_set>();
    std::vector<dsp::notch> notches;
    for (const auto& [low, high] : bands_hz) {
        const std::string name = "the notch " + describe({{low, high}});
        require(std::isfinite(low) && std::isfinite(high), name, " is not finite");
        require(low <= high, name, " is reversed");
        require(low <= top && high >= bottom, name, " is outside the signal's band, ",
                describe({{bottom, top}}));
        const double half = d_base->grid().samp_rate() / 2;
        const dsp::notch& notch = notches.emplace_back(
            dsp::notch{std::max(low, -half) / spacing, std::min(high, half) / spacing});
        const auto first =
            std::upper_bound(carriers.begin(), carriers.end(), notch.low - dsp::notch_guard);
        const auto end = std::lower_bound(first, carriers.end(), notch.high + dsp::notch_guard);
        if (first != end)
            made->silent.emplace_back(*first, end[-1]);
    }
    const dsp::frame_options options{0, made->silent};
    const std::string fault = d_layout.fault(options);
    require(fault.empty(), describe(bands_hz), ", with a guard of ", dsp::notch_guard,
            " spacings on each side: ", fault);

    std::vector<int> silent;
    std::copy_if(carriers.begin(), carriers.end(), std::back_inserter(silent),
                 [&](int k) { return options.silences(k); });
    made->bands_hz = bands_hz;
    made->silent_count = static_cast<int>(silent.size());
    made->shape = std::async(std::launch::async, [base = d_base, notches, silent] {
        return std::make_shared<const smoother>(dsp::notched(*base, notches, silent));
    });
    if (d_recent.size() == kept_sets) {
        oldest = std::move(d_recent.front());
        d_recent.pop_front();
    }
    return d_recent.emplace_back(std::move(made));
}

bands notch_sets::from_pmt(const pmt::pmt_t& value)
{
    std::vector<double> ends;
    require(add_ends(value, ends) && ends.size() % 2 == 0,
            "notches are pairs of a low and a high end in Hz, not ",
            pmt::write_string(value).substr(0, 80));
    bands bands_hz;
    for (size_t i = 0; i < ends.size(); i += 2)
        bands_hz.emplace_back(ends[i], ends[i + 1]);
    return bands_hz;
}

pmt::pmt_t notch_sets::to_pmt(const bands& bands_hz)
{
    std::vector<double> ends;
    for (const auto& [low, high] : bands_hz)
        ends.insert(ends.end(), {low, high});
    return pmt::init_f64vector(ends.size(), ends);
}

} // namespace gr::ncontinuous
