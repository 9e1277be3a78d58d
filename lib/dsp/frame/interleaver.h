// SPDX-License-Identifier: GPL-3.0-or-later
// Between coded bits, one to a byte, and points. Each has labels() for the transmitter, and undo(),
// which puts the LLRs that demap() wrote for a symbol into the order of the coded bits.
#pragma once

#include "dsp/core/types.h"

#include <cstdint>

namespace gr::ncontinuous::dsp {

/// Spreads the coded bits of one symbol over its points: the header, and a payload of version 1.
class symbol_interleaver
{
public:
    symbol_interleaver(int points, int bits_per_point);

    int size() const { return static_cast<int>(d_sources.size()); }
    /// Where demap() puts the LLR of one of a symbol's coded bits.
    int place(int bit) const { return d_places[bit]; }
    void labels(const uint8_t* coded, int symbols, uint8_t* labels) const;
    void undo(const llr* llrs, int symbol, llr* coded) const;

private:
    int d_bits;
    std::vector<int> d_sources; // for each bit of each point in turn
    std::vector<int> d_places;
};

/// Spreads planes of coded bits over a whole payload of version 2. Any run of a plane, and so each
/// block of the code, has an even share of every symbol and of the band.
class frame_interleaver
{
public:
    explicit frame_interleaver(int points);

    /// Uses up the coded bits.
    void labels(uint8_t* coded, int bits_per_point, int symbols, uint8_t* labels) const;
    void undo(const llr* llrs, int bits_per_point, int symbol, int symbols, llr* coded) const;

private:
    int d_points;
    std::vector<int> d_tour; // of a symbol's points, twice round
};

} // namespace gr::ncontinuous::dsp
