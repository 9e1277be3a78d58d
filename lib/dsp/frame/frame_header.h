// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fec/convolutional.h"
#include "dsp/modem/demapper.h"
#include "interleaver.h"
#include "mcs.h"

#include <cstdint>
#include <optional>

namespace gr::ncontinuous::dsp {

/// What a receiver must know to decode a frame's payload. See docs/frame-format.md.
struct frame_header {
    static constexpr int max_payload_len = 16384;
    using bytes = std::array<uint8_t, 6>;

    mcs scheme;
    int payload_len = 1;
    int seed = 0;

    /// Version 2 has more rates, and takes the bit for them from the seed.
    static constexpr int seed_bits(int version) { return version == 1 ? 9 : 8; }

    bytes pack() const;
    /// Nothing if the check sum is wrong, or the version or a field unknown.
    static std::optional<frame_header> unpack(const bytes& packed);
};

/// Between a header and its points, both ways: coded, repeated, scrambled, interleaved, and BPSK.
class header_coder
{
public:
    /// @param width points in a symbol
    explicit header_coder(int width)
        : d_spread(width, 1), d_symbol_llrs(width), d_llrs(symbols(width) * d_symbol_llrs.size())
    {
    }

    static int symbols(int width) { return divide_up(coded_len, width); }

    std::vector<cfloat> encode(const frame_header& header);
    void store(int symbol, const equalized& data);
    std::optional<frame_header> decode();

private:
    static constexpr int coded_len =
        convolutional_code::unpunctured_len(sizeof(frame_header::bytes));

    convolutional_code d_code{1};
    symbol_interleaver d_spread;
    buffer<llr> d_symbol_llrs;
    buffer<llr> d_llrs;
};

} // namespace gr::ncontinuous::dsp
