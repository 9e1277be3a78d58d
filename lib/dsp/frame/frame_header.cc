// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame_header.h"

#include "crc.h"

#include <algorithm>

namespace gr::ncontinuous::dsp {
namespace {

constexpr int field_bytes = 4;
constexpr int length_bits = 14;

/// Of the extension's fields. A receiver may pass over those from `first_optional` on.
enum field_type { end_of_fields, pilot_field, notch_field, first_optional = 8 };

int carrier_number_len(const std::vector<int>& carriers)
{
    return carriers.size() > 256 ? 2 : 1;
}

} // namespace

bool frame_options::silences(int carrier) const
{
    return std::any_of(notches.begin(), notches.end(), [=](const auto& notch) {
        return notch.first <= carrier && carrier <= notch.second;
    });
}

frame_header::bytes frame_header::pack() const
{
    uint32_t fields = version() << 28 | scheme.modulation << 25;
    if (version() == 3)
        fields |= scheme.coding << 21 | (payload_len - 1) << 7 | (copies - 1) << 5 |
                  ((extension_len - check_len) / 2 - 1);
    else
        fields |= (scheme.code_field() << length_bits | (payload_len - 1)) << seed_bits() | seed;
    bytes packed{};
    for (int i = 0; i < field_bytes; ++i)
        packed[i] = fields >> (24 - 8 * i) & 0xff;
    append_crc(packed.data(), field_bytes, check_len);
    return packed;
}

std::optional<frame_header> frame_header::unpack(const bytes& packed)
{
    if (!crc_follows(packed.data(), field_bytes, check_len))
        return std::nullopt;
    uint32_t fields = 0;
    for (int i = 0; i < field_bytes; ++i)
        fields = fields << 8 | packed[i];
    const auto field = [=](int lowest, int end) {
        return static_cast<int>(fields >> lowest & ((1U << (end - lowest)) - 1));
    };
    const int version = field(28, 32);
    const int low = version == 1 ? 9 : version == 2 ? 8 : 7;
    const auto scheme = mcs::from_header(version, field(25, 28), field(low + length_bits, 25));
    if (!scheme)
        return std::nullopt;
    const int length = field(low, low + length_bits) + 1;
    if (version < 3)
        return frame_header{*scheme, length, field(0, low)};
    return frame_header{*scheme, length, 0, {}, 2 * (field(0, 5) + 1) + check_len, field(5, 7) + 1};
}

std::vector<uint8_t> frame_header::pack_extension(const std::vector<int>& carriers) const
{
    std::vector<uint8_t> packed{static_cast<uint8_t>(seed)};
    if (options.pilot_spacing > 0) {
        packed.push_back(pilot_field << 4);
        packed.push_back(options.pilot_spacing);
    }
    const int len = carrier_number_len(carriers);
    if (!options.notches.empty())
        packed.push_back(notch_field << 4 | (2 * options.notches.size() * len - 1));
    const auto first = carriers.begin(), end = carriers.end();
    for (const auto& [low, high] : options.notches)
        for (const auto number : {std::lower_bound(first, end, low) - first,
                                  std::upper_bound(first, end, high) - first - 1})
            for (int i = len - 1; i >= 0; --i)
                packed.push_back(number >> 8 * i & 0xff);
    const int count = round_up(static_cast<int>(packed.size()), 2);
    packed.resize(count + check_len);
    append_crc(packed.data(), count, check_len);
    return packed;
}

bool frame_header::unpack_extension(const std::vector<uint8_t>& packed,
                                    const std::vector<int>& carriers)
{
    const int count = static_cast<int>(packed.size()) - check_len;
    if (count < 1 || !crc_follows(packed.data(), count, check_len))
        return false;
    seed = packed[0];
    options = {};
    const int len = carrier_number_len(carriers);
    const auto number = [&](int at) -> size_t {
        return len == 1 ? packed[at] : packed[at] << 8 | packed[at + 1];
    };
    for (int at = 1; at < count && packed[at] >> 4 != end_of_fields;) {
        const int type = packed[at] >> 4, size = (packed[at] & 15) + 1, end = ++at + size;
        if (end > count)
            return false;
        if (type == pilot_field && size == 1 && packed[at] >= 2) {
            options.pilot_spacing = packed[at];
        } else if (type == notch_field && size % (2 * len) == 0) {
            for (; at < end; at += 2 * len) {
                if (number(at) > number(at + len) || number(at + len) >= carriers.size())
                    return false;
                options.notches.emplace_back(carriers[number(at)], carriers[number(at + len)]);
            }
        } else if (type < first_optional) {
            return false;
        }
        at = end;
    }
    return true;
}

} // namespace gr::ncontinuous::dsp
