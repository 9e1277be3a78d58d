// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame_layout.h"

#include "dsp/core/require.h"
#include "payload_coder.h"
#include "prbs.h"

#include <algorithm>

namespace gr::ncontinuous::dsp {
namespace {

constexpr int min_neighbours = 22;
// Of the first thousand bytes of the PRBS, the start whose symbols leak least on the presets.
constexpr int first_known_bit = 8 * 642;

cfloat qpsk(int bit_index, float amplitude)
{
    const auto level = [=](int index) { return prbs_bit(index) != 0 ? -amplitude : amplitude; };
    return {level(bit_index), level(bit_index + 1)};
}

} // namespace

frame_layout::frame_layout(const numerology& grid)
    : carriers(grid.carriers()), interval(grid.fft_len() >= 1024 ? 8 : 16)
{
    std::sort(carriers.begin(), carriers.end());
    const int count = grid.carrier_count();
    int neighbours = 0;
    for (int i = 1; i < count; ++i)
        neighbours += carriers[i] == carriers[i - 1] + 1 ? 1 : 0;
    require(neighbours >= min_neighbours, "packets need at least ", min_neighbours,
            " pairs of neighbouring carriers, and this grid has ", neighbours);
    require(grid.fft_len() % 2 == 0, "packets need an even fft_len, not ", grid.fft_len());
    require(grid.max_cp_len() <= grid.fft_len() / 2, "packets need a cp_len of at most ",
            grid.fft_len() / 2, " (half of fft_len), not ", grid.max_cp_len());

    for (int i = 0; i < count; ++i) {
        training.push_back(qpsk(first_known_bit + 4 * i, 1));
        reference.push_back(qpsk(first_known_bit + 4 * i + 2, std::sqrt(0.5F)));
    }
    const int64_t pilot_count = count - (count - std::max(4, count / 16)) / 8 * 8;
    for (int64_t i = 0; i < pilot_count; ++i)
        pilots.push_back(carriers[(2 * i + 1) * count / (2 * pilot_count)]);
    std::set_difference(carriers.begin(), carriers.end(), pilots.begin(), pilots.end(),
                        std::back_inserter(data_carriers));
    // A sequence of signs keeps the pilots from standing out as lines in the spectrum.
    pilot_signs = {1, 1, 1, -1, -1, 1, -1, 1, 1, -1, -1, -1, -1, 1, -1, 1};
    pilot_signs.resize(interval);
}

int frame_layout::frame_symbols(const frame_header& header) const
{
    const int data_symbols =
        header_coder::symbols(data_count()) +
        payload_coder::symbols(header.scheme, data_count(), header.payload_len);
    return training_len + data_symbols + divide_up(data_symbols, interval - 1);
}

std::vector<cfloat> frame_layout::training_symbols(const std::vector<int>& order) const
{
    std::vector<cfloat> symbols(training_len * order.size());
    for (size_t i = 0; i < order.size(); ++i)
        symbols[(order[i] & 1) * order.size() + i] = training[rank(order[i])];
    return symbols;
}

int frame_layout::rank(int carrier) const
{
    return static_cast<int>(std::lower_bound(carriers.begin(), carriers.end(), carrier) -
                            carriers.begin());
}

} // namespace gr::ncontinuous::dsp
