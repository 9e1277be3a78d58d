// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame_layout.h"

#include "dsp/core/require.h"
#include "header_coder.h"
#include "payload_coder.h"
#include "prbs.h"

#include <algorithm>

namespace gr::ncontinuous::dsp {
namespace {

constexpr int min_neighbours = 22;
// Of the first thousand bytes of the PRBS, the start whose symbols leak least on the presets.
constexpr int first_known_bit = 8 * 642;
constexpr int min_active = 16;
constexpr int first_len = sizeof(frame_header::bytes);
/// Of a header's coded bits. With fewer it gets another copy.
constexpr double least_share_sent = 0.8;
// In spacings: up to the first the usual pilots do, and up to the second one for each CP's worth
// of delays. Beyond it there are two.
constexpr double slow_doppler = 0.02;
constexpr double fast_doppler = 0.06;

/// So many of the carriers, evenly spread.
std::vector<int> spread_over(const std::vector<int>& carriers, size_t count)
{
    std::vector<int> chosen(count);
    for (size_t i = 0; i < count; ++i)
        chosen[i] = carriers[(2 * i + 1) * carriers.size() / (2 * count)];
    return chosen;
}

std::vector<int> without(const std::vector<int>& all, const std::vector<int>& some)
{
    std::vector<int> rest;
    std::set_difference(all.begin(), all.end(), some.begin(), some.end(), std::back_inserter(rest));
    return rest;
}

cfloat qpsk(int bit_index, float amplitude)
{
    const auto level = [=](int index) { return prbs_bit(index) != 0 ? -amplitude : amplitude; };
    return {level(bit_index), level(bit_index + 1)};
}

} // namespace

frame_layout::frame_layout(const numerology& grid)
    : carriers(grid.carriers()), interval(grid.fft_len() >= 1024 ? 8 : 16),
      d_cp_share(static_cast<double>(grid.min_cp_len()) / grid.fft_len())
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
    pilots = spread_over(carriers, count - (count - std::max(4, count / 16)) / 8 * 8);
    data_carriers = without(carriers, pilots);
    // A sequence of signs keeps the pilots from standing out as lines in the spectrum.
    pilot_signs = {1, 1, 1, -1, -1, 1, -1, 1, 1, -1, -1, -1, -1, 1, -1, 1};
    pilot_signs.resize(interval);
}

int frame_layout::pilot_spacing_for(double doppler) const
{
    if (!(doppler > slow_doppler))
        return 0;
    const double spacing = std::min(1 / d_cp_share, 12.0) / (doppler > fast_doppler ? 2 : 1);
    return std::max(static_cast<int>(spacing), 3);
}

std::string frame_layout::fault(const frame_options& options) const
{
    using std::to_string;
    if (options.pilot_spacing != 0 && (options.pilot_spacing < 2 || options.pilot_spacing > 255))
        return "pilots must be 2 to 255 carriers apart, not " + to_string(options.pilot_spacing);
    if (options.notches.size() > frame_options::max_notches)
        return "a frame has at most 4 notches, not " + to_string(options.notches.size());
    for (const auto& [low, high] : options.notches)
        if (low > carriers.back() || carriers[rank(low)] > high)
            return "the notch from carrier " + to_string(low) + " to " + to_string(high) +
                   (low > high ? " is reversed" : " holds none of the grid's carriers");
    const auto left = std::count_if(carriers.begin(), carriers.end(),
                                    [&](int k) { return !options.silences(k); });
    const int needed = std::max(min_active, static_cast<int>(carriers.size()) / 4);
    if (left < needed)
        return "the notches leave " + to_string(left) + " of " + to_string(carriers.size()) +
               " carriers, and a frame needs " + to_string(needed);
    return {};
}

void frame_layout::check(const frame_options& options) const
{
    const std::string reason = fault(options);
    require(reason.empty(), reason);
}

frame_header frame_layout::completed(frame_header header) const
{
    if (header.options == frame_options() || header.version() == 3)
        return header;
    check(header.options);
    header.extension_len = static_cast<int>(header.pack_extension(carriers).size());
    std::vector<bool> sent;
    sent.reserve(data_carriers.size());
    for (const int k : data_carriers)
        sent.push_back(!header.options.silences(k));
    const auto share = [&](int bytes) {
        return header_coder::share_sent(sent, bytes, header.copies);
    };
    while (header.copies < frame_header::max_copies &&
           std::min(share(first_len), share(header.extension_len)) < least_share_sent)
        ++header.copies;
    return header;
}

frame_layout::roles frame_layout::payload_carriers(const frame_header& header) const
{
    if (header.version() < 3)
        return {pilots, data_carriers, {}};
    roles found;
    std::vector<int> active;
    for (const int k : carriers)
        (header.options.silences(k) ? found.silent : active).push_back(k);
    const int count = static_cast<int>(active.size()), spacing = header.options.pilot_spacing;
    found.pilots =
        spread_over(active, std::max({4, count / 16, spacing > 0 ? divide_up(count, spacing) : 0}));
    found.data = without(active, found.pilots);
    return found;
}

resource_map frame_layout::map(const frame_header& header) const
{
    resource_map usual(carriers, reference, interval, pilots, training_len, pilot_signs, training);
    if (header.version() < 3)
        return usual;
    const roles payload = payload_carriers(header);
    resource_map own(carriers, reference, interval, payload.pilots, training_len, pilot_signs,
                     training);
    own.header = usual.payload;
    own.header_end = header_end(header);
    own.silence(payload.silent);
    return own;
}

int frame_layout::header_symbols(const frame_header& header) const
{
    const int extension =
        header.version() < 3 ? 0 : header_coder::symbols(data_count(), header.extension_len);
    return header.copies * (header_coder::symbols(data_count(), first_len) + extension);
}

int frame_layout::with_references(int data_symbols) const
{
    return training_len + data_symbols + divide_up(data_symbols, interval - 1);
}

int frame_layout::header_end(const frame_header& header) const
{
    return with_references(header_symbols(header)) - 1;
}

int frame_layout::frame_symbols(const frame_header& header) const
{
    const frame_header whole = completed(header);
    const auto width = static_cast<int>(payload_carriers(whole).data.size());
    return with_references(header_symbols(whole) +
                           payload_coder::symbols(whole.scheme, width, whole.payload_len));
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
