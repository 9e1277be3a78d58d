// SPDX-License-Identifier: GPL-3.0-or-later
#include "header_coder.h"

#include "frame_header.h"
#include "prbs.h"

#include <algorithm>

namespace gr::ncontinuous::dsp {

double header_coder::share_sent(const std::vector<bool>& sent, int bytes, int copies)
{
    const auto width = static_cast<int>(sent.size());
    const symbol_interleaver spread(width, 1);
    std::vector<bool> heard(convolutional_code::unpunctured_len(bytes));
    for (int n = 0; n < width * symbols(width, bytes); ++n)
        for (int copy = 0; copy < copies && sent[spread.place(n % width)]; ++copy)
            heard[(n + copy) % heard.size()] = true;
    return static_cast<double>(std::count(heard.begin(), heard.end(), true)) /
           static_cast<double>(heard.size());
}

int header_coder::begin(int bytes, bool extension)
{
    d_bytes = bytes;
    d_first_seed = extension ? frame_header::max_copies : 0;
    const int count = symbols(d_spread.size(), bytes);
    d_llrs.resize(count * d_symbol_llrs.size());
    d_sums.assign(convolutional_code::unpunctured_len(bytes), 0);
    return count;
}

void header_coder::encode(const uint8_t* data, int copies, std::vector<cfloat>& points)
{
    std::vector<uint8_t> coded(d_sums.size()), bits(d_llrs.size()), labels(bits);
    d_code.encode(data, d_bytes, coded.data());
    for (int copy = 0; copy < copies; ++copy) {
        for (size_t n = 0, i = copy; n < bits.size(); ++n, i = i + 1 < coded.size() ? i + 1 : 0)
            bits[n] = coded[i];
        scramble_bits(d_first_seed + copy, bits.data(), static_cast<int>(bits.size()));
        d_spread.labels(bits.data(), symbols(d_spread.size(), d_bytes), labels.data());
        for (const uint8_t label : labels)
            points.emplace_back(static_cast<float>(1 - 2 * label));
    }
}

void header_coder::store(int symbol, const equalized& data)
{
    const int count = symbols(d_spread.size(), d_bytes), copy = symbol / count;
    demap(data, 1, d_symbol_llrs.data());
    d_spread.undo(d_symbol_llrs.data(), symbol % count, d_llrs.data());
    if (symbol % count < count - 1)
        return;
    unscramble(d_first_seed + copy, d_llrs.data(), static_cast<int>(d_llrs.size()));
    for (size_t n = 0, i = copy; n < d_llrs.size(); ++n, i = i + 1 < d_sums.size() ? i + 1 : 0)
        d_sums[i] += std::isnan(d_llrs[n]) ? 0 : d_llrs[n];
}

} // namespace gr::ncontinuous::dsp
