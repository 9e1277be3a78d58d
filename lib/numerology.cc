// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ncontinuous/numerology.h>

#include "dsp/core/require.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::ncontinuous {
namespace {

constexpr int max_fft_len = 65536;
constexpr size_t max_pattern_len = 256;

std::vector<int> carrier_range(int first, int last, bool with_dc)
{
    std::vector<int> carriers;
    for (int k = first; k <= last; ++k)
        if (k != 0 || with_dc)
            carriers.push_back(k);
    return carriers;
}

} // namespace

numerology::numerology(int fft_len, std::vector<int> cp_pattern, std::vector<int> carriers,
                       double samp_rate)
    : d_fft_len(fft_len), d_cp_pattern(std::move(cp_pattern)), d_carriers(std::move(carriers)),
      d_samp_rate(samp_rate)
{
    require(fft_len >= 4 && fft_len <= max_fft_len, "fft_len must be 4 to ", max_fft_len, ", not ",
            fft_len);
    require(!d_cp_pattern.empty() && d_cp_pattern.size() <= max_pattern_len,
            "cp_len must hold 1 to ", max_pattern_len, " lengths, not ", d_cp_pattern.size());
    for (const int cp : d_cp_pattern)
        require(cp >= 0 && cp <= fft_len, "cp_len must be 0 to fft_len (", fft_len, "), not ", cp);
    require(std::isfinite(samp_rate) && samp_rate > 0, "samp_rate must be above 0, not ",
            samp_rate);
    require(!d_carriers.empty(), "carriers is empty");

    const int lowest = -(fft_len / 2);
    const int highest = (fft_len - 1) / 2;
    std::vector<bool> seen(fft_len);
    for (const int k : d_carriers) {
        require(k >= lowest && k <= highest, "carrier ", k, " is outside ", lowest, "..", highest,
                ", the range of fft_len ", fft_len);
        require(!seen[k - lowest], "carrier ", k, " is repeated");
        seen[k - lowest] = true;
    }
}

numerology numerology::preset(const std::string& name)
{
    if (name == "paper")
        return {2048, {144}, carrier_range(-128, 127, true), 30.72e6};
    if (name == "sdr")
        return {256, {32}, carrier_range(-60, 60, false), 2e6};
    if (name == "wifi")
        return {64, {16}, carrier_range(-26, 26, false), 20e6};
    if (name == "lte20")
        return {
            2048, {160, 144, 144, 144, 144, 144, 144}, carrier_range(-600, 600, false), 30.72e6};
    if (name == "voice")
        return {128, {24}, carrier_range(-44, 44, false), 3200};
    refuse("unknown preset '", name, "': choose paper, sdr, wifi, lte20 or voice");
}

int numerology::min_cp_len() const
{
    return *std::min_element(d_cp_pattern.begin(), d_cp_pattern.end());
}

int numerology::max_cp_len() const
{
    return *std::max_element(d_cp_pattern.begin(), d_cp_pattern.end());
}

uint64_t numerology::symbol_start(uint64_t symbol) const
{
    const auto first = d_cp_pattern.begin();
    const uint64_t period = d_cp_pattern.size();
    return symbol * d_fft_len + symbol / period * std::accumulate(first, d_cp_pattern.end(), 0) +
           std::accumulate(first, first + static_cast<int>(symbol % period), 0);
}

std::string numerology::describe() const
{
    std::ostringstream text;
    text << "FFT " << d_fft_len << ", CP ";
    for (size_t i = 0; i < d_cp_pattern.size(); ++i)
        text << (i > 0 ? "," : "") << d_cp_pattern[i];
    text << ", carriers ";
    for (size_t first = 0, last = 0; first < d_carriers.size(); first = ++last) {
        while (last + 1 < d_carriers.size() && d_carriers[last + 1] == d_carriers[last] + 1)
            ++last;
        text << (first > 0 ? "," : "") << d_carriers[first];
        if (last > first)
            text << ".." << d_carriers[last];
    }
    return text.str();
}

} // namespace gr::ncontinuous
