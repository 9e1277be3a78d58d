// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "mcs.h"

#include <cstdint>
#include <optional>

namespace gr::ncontinuous::dsp {

/// What a frame of version 3 adds.
struct frame_options {
    static constexpr size_t max_notches = 4;

    int pilot_spacing = 0;                    ///< in carriers, 2 to 255; 0 for the usual pilots
    std::vector<std::pair<int, int>> notches; ///< the first and the last silent carrier of each

    bool silences(int carrier) const;
    bool operator==(const frame_options& other) const
    {
        return pilot_spacing == other.pilot_spacing && notches == other.notches;
    }
};

/// What a receiver must know to decode a frame's payload. See docs/frame-format.md.
struct frame_header {
    static constexpr int max_payload_len = 16384;
    static constexpr int max_copies = 4;
    static constexpr int check_len = 2;
    using bytes = std::array<uint8_t, 6>;

    mcs scheme;
    int payload_len = 1;
    int seed = 0;
    frame_options options{};
    int extension_len = 0; ///< in bytes, with its check; 0 before version 3
    int copies = 1;        ///< of each of the two parts

    int version() const { return extension_len > 0 ? 3 : scheme.version(); }
    /// Version 2 has more rates, and takes the bit for them from the seed.
    int seed_bits() const { return version() == 1 ? 9 : 8; }

    /// The first part, which is all of it before version 3.
    bytes pack() const;
    /// Nothing if the check is wrong, or the version or a field unknown.
    static std::optional<frame_header> unpack(const bytes& packed);

    // The second part: seed and options. `carriers` are the grid's, rising.
    std::vector<uint8_t> pack_extension(const std::vector<int>& carriers) const;
    /// False if the check is wrong, or a field is malformed, or is unknown and not optional.
    bool unpack_extension(const std::vector<uint8_t>& packed, const std::vector<int>& carriers);
};

} // namespace gr::ncontinuous::dsp
