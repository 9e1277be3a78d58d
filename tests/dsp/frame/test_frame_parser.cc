// SPDX-License-Identifier: GPL-3.0-or-later
// Random headers, and frames with random damage, against the frame decoder.
#include "check.h"

#include "dsp/frame/crc.h"
#include "dsp/frame/frame_decoder.h"
#include "dsp/frame/frame_encoder.h"

#include <algorithm>

using namespace gr::ncontinuous;
using dsp::cfloat;
using result = dsp::frame_decoder::result;

namespace {

void only_what_pack_makes_is_a_header(dice& random)
{
    int accepted = 0;
    for (int trial = 0; trial < 100'000; ++trial) {
        dsp::frame_header::bytes bytes{};
        std::copy_n(random.bytes(4).begin(), 4, bytes.begin());
        dsp::append_crc(bytes.data(), 4, 2);
        if (const auto header = dsp::frame_header::unpack(bytes)) {
            ++accepted;
            CHECK(header->pack() == bytes);
            bytes[random.between(0, 5)] ^= 1 << random.between(0, 7);
            CHECK(!dsp::frame_header::unpack(bytes));
        }
    }
    // Of 16 versions three are known, with all, 5 of 8 and 9 of 16 codes; and 6 of 8 modulations.
    CHECK(std::abs(accepted - 100'000 / 16 * 6 / 8 * 35 / 16) < 400);
}

void any_extension_is_refused_or_makes_a_frame(dice& random, const numerology& grid)
{
    const dsp::frame_layout layout(grid);
    int with_notches = 0;
    for (int trial = 0; trial < 20'000; ++trial) {
        const int count = 2 * random.between(1, random.one_in(9) ? 32 : 4);
        std::vector<uint8_t> bytes = random.bytes(count + 2);
        for (int i = 1; i < count; ++i)
            bytes[i] &= random.one_in(2) ? 0x23 : random.one_in(2) ? 0 : 0xff;
        dsp::append_crc(bytes.data(), count, 2);
        dsp::frame_header header{{}, 100, 0, {}, count + 2};
        if (!header.unpack_extension(bytes, layout.carriers) ||
            !layout.fault(header.options).empty())
            continue;
        with_notches += header.options.notches.empty() ? 0 : 1;
        dsp::frame_header again;
        CHECK(again.unpack_extension(header.pack_extension(layout.carriers), layout.carriers));
        CHECK(again.options == header.options && again.seed == header.seed);
        if (!header.options.notches.empty())
            CHECK(layout.map(header).data_count() >= 8);
    }
    CHECK(with_notches > 5);
}

/// The data points of a frame's header and payload, a row for each symbol.
std::vector<std::vector<cfloat>> data_points(const numerology& grid, dsp::mcs scheme,
                                             const std::vector<uint8_t>& payload)
{
    const dsp::frame_layout layout(grid);
    dsp::frame_encoder encoder(grid);
    encoder.load(scheme, payload.data(), static_cast<int>(payload.size()));
    std::vector<std::vector<cfloat>> rows;
    std::vector<cfloat> carriers(grid.carrier_count());
    for (int symbol = -dsp::frame_layout::training_len; encoder.symbols_left() > 0; ++symbol) {
        encoder.next(carriers.data());
        if (symbol < 0 || symbol % layout.interval == 0)
            continue;
        auto& row = rows.emplace_back();
        for (const int k : layout.data_carriers)
            row.push_back(carriers[layout.rank(k)]);
    }
    return rows;
}

void damage_never_gives_wrong_bytes(dice& random, const numerology& grid)
{
    const dsp::frame_layout layout(grid);
    dsp::frame_decoder decoder(layout);
    decoder.keep_points(100);
    int lost = 0;
    for (int trial = 0; trial < 600; ++trial) {
        const auto payload = random.bytes(random.between(1, random.one_in(50) ? 16384 : 200));
        auto rows = data_points(grid, dsp::mcs::all()[random.between(0, 53)], payload);
        const bool damaged = trial % 2 == 0;
        const float noise = damaged ? static_cast<float>(random.between(0, 10)) / 10 : 0;
        if (damaged && random.one_in(4))
            rows.resize(random.between(0, 2 * static_cast<int>(rows.size())), rows.back());

        decoder.restart();
        int delivered = 0;
        for (auto& points : rows) {
            dsp::buffer<float> snr(points.size(), 100);
            for (cfloat& point : points)
                point += noise * cfloat(random.gaussian(), random.gaussian());
            if (damaged && random.one_in(8))
                points[random.between(0, layout.data_count() - 1)] = {random.awkward(),
                                                                      random.awkward()};
            if (damaged && random.one_in(8))
                snr[random.between(0, layout.data_count() - 1)] = random.awkward();
            if (decoder.push({{points.begin(), points.end()}, snr}) != result::delivered)
                continue;
            ++delivered;
            CHECK(std::equal(payload.begin(), payload.end(), decoder.payload(),
                             decoder.payload() + decoder.header().payload_len));
        }
        CHECK(delivered == 1 || (damaged && delivered == 0));
        lost += 1 - delivered;
    }
    CHECK(lost > 100);
}

} // namespace

int main()
{
    dice random;
    only_what_pack_makes_is_a_header(random);
    for (const char* preset : {"wifi", "sdr", "lte20"}) {
        any_extension_is_refused_or_makes_a_frame(random, numerology::preset(preset));
        damage_never_gives_wrong_bytes(random, numerology::preset(preset));
    }
}
