// SPDX-License-Identifier: GPL-3.0-or-later
#include "cp_profile.h"

#include "dsp/core/require.h"

#include <algorithm>
#include <numeric>

namespace gr::ncontinuous::dsp {
namespace {

/// The pulse that one carrier sends, from the start of its smooth signal to the end of its tail.
class carrier_pulse
{
public:
    explicit carrier_pulse(const smoother& smoother)
        : d_smoother(smoother), d_fft_len(smoother.grid().fft_len()), d_before(smoother.before()),
          d_share(smoother.length()), d_tone(smoother.grid().max_cp_len() + smoother.length() + 1)
    {
    }

    void select(int column)
    {
        const numerology& grid = d_smoother.grid();
        const auto step = std::polar(1.0, 2 * pi * grid.carriers()[column] / d_fft_len);
        cdouble tone = std::pow(step, -static_cast<int>(d_before));
        for (cfloat& value : d_tone) {
            value = cfloat(tone);
            tone *= step;
        }
        const size_t rank = d_smoother.rank();
        d_weights.resize(rank);
        for (size_t r = 0; r < rank; ++r)
            d_weights[r] = d_smoother.c()[r * grid.carrier_count() + column];
        for (size_t m = 0; m < d_share.size(); ++m)
            d_share[m] = std::inner_product(d_weights.begin(), d_weights.end(),
                                            &d_smoother.q()[m * rank], cfloat());
    }

    cfloat at(size_t m, size_t cp_len) const
    {
        const size_t end = d_fft_len + cp_len;
        cfloat value = m < d_share.size() ? -d_share[m] : 0;
        if (m >= d_before && m < end + d_before)
            value += d_tone[m < d_tone.size() ? m : m - d_fft_len];
        return m < end ? value : value + d_tone[cp_len + d_before] * d_share[m - end];
    }

    /// Power of this symbol's start and the last one's tail together, for m < length.
    float edge_power(size_t m) const
    {
        return std::norm(m < d_before ? d_tone[m] + d_share[m] : d_tone[m] - d_share[m]) +
               std::norm(d_share[m]);
    }

private:
    const smoother& d_smoother;
    int d_fft_len;
    size_t d_before;
    std::vector<cfloat> d_weights;
    std::vector<cfloat> d_share; // the carrier's column of Q C
    std::vector<cfloat> d_tone;
};

} // namespace

cp_profile::cp_profile(const numerology& grid, const smoother& smoother)
    : fft_len(grid.fft_len()), before(smoother.before()),
      period(static_cast<int>(grid.symbol_start(grid.cp_pattern().size()))), correlation(period),
      power(period, 1), shortest_core(period)
{
    smoother.require_grid(grid);
    require(grid.min_cp_len() > 0,
            "timing from the cyclic prefix needs cp_len of 1 or more, not 0");
    const int length = smoother.length();
    for (const int cp : grid.cp_pattern())
        edges.push_back(
            {static_cast<int>(grid.symbol_start(edges.size())), cp + std::min(length, fft_len)});

    // Without a smooth signal every carrier gives the same answer.
    const int carriers = length > 0 ? grid.carrier_count() : 1;
    const float share = 1.0F / static_cast<float>(carriers);
    carrier_pulse pulse(smoother);
    for (int column = 0; column < carriers; ++column) {
        pulse.select(column);
        for (size_t symbol = 0; symbol < edges.size(); ++symbol) {
            const int cp = grid.cp_len(symbol);
            const int first = edges[symbol].first;
            for (int m = 0; m < cp + length; ++m)
                correlation[(first + m) % period] +=
                    share * (pulse.at(m + fft_len, cp) * std::conj(pulse.at(m, cp))).real();
            for (int m = 0; m < length; ++m) {
                const float change = share * (pulse.edge_power(m) - 1) / 2;
                power[first + m] += change;
                power[(first + m + period - fft_len) % period] += change;
            }
        }
    }

    for (const span edge : edges) {
        const float* begin = &correlation[edge.first];
        const float* end = begin + edge.length;
        const float* peak = std::max_element(begin, end);
        require(std::isfinite(*peak) && *peak > 0.1F, "the smoother '", smoother.label(),
                "' leaves too little of the cyclic prefix to find: its correlation is ", *peak);
        const auto strong = [&](float value) { return value >= *peak / 2; };
        begin = std::find_if(begin, end, strong);
        while (!strong(end[-1]))
            --end;
        cores.push_back(
            {static_cast<int>(begin - correlation.data()), static_cast<int>(end - begin)});
        shortest_core = std::min(shortest_core, cores.back().length);
    }
}

} // namespace gr::ncontinuous::dsp
