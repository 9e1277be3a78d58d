// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "types.h"

#include <array>

namespace gr::ncontinuous::dsp {

/// Arrays of carriers go on with zeros to a whole vector, which spares their loops a slow end.
constexpr int padded(size_t count)
{
    return round_up(static_cast<int>(count), 8);
}

/// What one symbol holds. A place is an index into resource_map::carriers.
struct symbol_map {
    buffer<cfloat> known;    ///< at every place: a pilot's value, or else 0
    std::vector<int> pilots; ///< places
    std::vector<int> data;   ///< places, in the order in which they are filled
};

/// What each resource element of a signal holds. Sender and receiver both read it.
///
///     training | reference | interval - 1 data symbols | reference | ...
///
/// The first data symbols may be a header's, with other pilots than the payload's.
struct resource_map {
    /// The arguments are those of zf_receiver::make, but for the first and the last.
    /// @param preamble empty, or each carrier's value in `training`
    resource_map(std::vector<int> carriers, const std::vector<cfloat>& reference, int interval,
                 const std::vector<int>& pilots, int training_len, std::vector<int> pilot_signs,
                 const std::vector<cfloat>& preamble = {});

    /// Nothing is sent on these carriers. The header keeps its places there, and the rest closes
    /// up.
    void silence(const std::vector<int>& indices);

    const symbol_map& at(int64_t symbol) const;
    int data_count() const { return static_cast<int>(payload[0].data.size()); }

    std::vector<int> carriers;
    std::vector<int> active; ///< the places that are not silent, by rising frequency
    std::vector<int> silent;
    int training_len;
    int interval;
    std::vector<int> pilot_signs;
    /// If there are two: the even carriers, then the odd. `known` is empty without a `preamble`.
    std::array<symbol_map, 2> training;
    symbol_map reference;
    std::array<symbol_map, 2> payload; ///< for a pilot sign of 1, and of -1
    std::array<symbol_map, 2> header;
    int64_t header_end = -1; ///< its last symbol
};

} // namespace gr::ncontinuous::dsp
