// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame_header.h"

#include "crc.h"
#include "prbs.h"

namespace gr::ncontinuous::dsp {
namespace {

constexpr int field_bytes = 4;
constexpr int check_bytes = 2;
constexpr int length_bits = 14;

} // namespace

frame_header::bytes frame_header::pack() const
{
    const int low = seed_bits(scheme.version());
    const uint32_t fields = scheme.version() << 28 | scheme.modulation << 25 |
                            scheme.code_field() << (low + length_bits) | (payload_len - 1) << low |
                            seed;
    bytes packed{};
    for (int i = 0; i < field_bytes; ++i)
        packed[i] = fields >> (24 - 8 * i) & 0xff;
    append_crc(packed.data(), field_bytes, check_bytes);
    return packed;
}

std::optional<frame_header> frame_header::unpack(const bytes& packed)
{
    uint32_t fields = 0;
    for (int i = 0; i < field_bytes; ++i)
        fields = fields << 8 | packed[i];
    const auto field = [=](int lowest, int end) {
        return static_cast<int>(fields >> lowest & ((1U << (end - lowest)) - 1));
    };
    const int version = field(28, 32);
    const int low = seed_bits(version);
    const auto scheme = mcs::from_header(version, field(25, 28), field(low + length_bits, 25));
    if (!crc_follows(packed.data(), field_bytes, check_bytes) || !scheme)
        return std::nullopt;
    return frame_header{*scheme, field(low, low + length_bits) + 1, field(0, low)};
}

std::vector<cfloat> header_coder::encode(const frame_header& header)
{
    const frame_header::bytes packed = header.pack();
    std::vector<uint8_t> coded(d_llrs.size()), labels(coded);
    d_code.encode(packed.data(), packed.size(), coded.data());
    for (size_t i = coded_len; i < coded.size(); ++i)
        coded[i] = coded[i - coded_len];
    scramble_bits(0, coded.data(), static_cast<int>(coded.size()));
    d_spread.labels(coded.data(), symbols(d_spread.size()), labels.data());
    std::vector<cfloat> points(labels.size());
    for (size_t i = 0; i < labels.size(); ++i)
        points[i] = static_cast<float>(1 - 2 * labels[i]);
    return points;
}

void header_coder::store(int symbol, const equalized& data)
{
    demap(data, 1, d_symbol_llrs.data());
    d_spread.undo(d_symbol_llrs.data(), symbol, d_llrs.data());
}

std::optional<frame_header> header_coder::decode()
{
    std::array<llr, coded_len> sums{};
    unscramble(0, d_llrs.data(), static_cast<int>(d_llrs.size()));
    for (size_t i = 0; i < d_llrs.size(); ++i)
        sums[i % coded_len] += std::isnan(d_llrs[i]) ? 0 : d_llrs[i];
    frame_header::bytes packed{};
    d_code.decode(sums.data(), packed.size(), packed.data());
    return frame_header::unpack(packed);
}

} // namespace gr::ncontinuous::dsp
