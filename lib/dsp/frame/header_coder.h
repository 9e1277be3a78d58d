// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fec/convolutional.h"
#include "dsp/modem/demapper.h"
#include "interleaver.h"

namespace gr::ncontinuous::dsp {

/// Between one part of a header and its points, both ways: coded, repeated to fill whole symbols,
/// scrambled, interleaved, and BPSK. Each further copy has every bit elsewhere in the band, so that
/// a receiver can read it without knowing which carriers are silent.
class header_coder
{
public:
    /// @param width points in a symbol
    explicit header_coder(int width) : d_spread(width, 1), d_symbol_llrs(width) { }

    /// In one copy.
    static int symbols(int width, int bytes)
    {
        return divide_up(convolutional_code::unpunctured_len(bytes), width);
    }
    /// The share of the coded bits that so many copies put on at least one point that is `sent`.
    static double share_sent(const std::vector<bool>& sent, int bytes, int copies);

    /// Sets what the calls below work on, and returns the symbols in one copy.
    int begin(int bytes, bool extension);
    /// Appends the points of so many copies.
    void encode(const uint8_t* data, int copies, std::vector<cfloat>& points);
    /// Takes the symbols in turn, counted on through the copies.
    void store(int symbol, const equalized& data);
    /// From all whole copies so far.
    void decode(uint8_t* data) { d_code.decode(d_sums.data(), d_bytes, data); }

private:
    convolutional_code d_code{1};
    symbol_interleaver d_spread;
    int d_bytes = 0;
    int d_first_seed = 0;
    buffer<llr> d_symbol_llrs;
    buffer<llr> d_llrs; // of one copy
    buffer<llr> d_sums; // for each coded bit
};

} // namespace gr::ncontinuous::dsp
