// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/modem/demapper.h"
#include "interleaver.h"
#include "mcs.h"

namespace gr::ncontinuous::dsp {

/// Between a payload and the labels of its points, both ways: CRC, scrambler, code and interleaver.
class payload_coder
{
public:
    /// @param width points in a symbol
    payload_coder(mcs scheme, int width);

    static int symbols(mcs scheme, int width, int payload_len);
    bool serves(mcs scheme, int width) const { return scheme == d_scheme && width == d_width; }

    /// Sets what the calls below work on, and returns its symbols.
    int begin(int payload_len, int seed);
    /// Returns a label for each point of each symbol.
    const uint8_t* encode(const uint8_t* payload);
    void store(int symbol, const equalized& data);
    /// Uses up what was stored. Returns whether the CRC of payload() holds.
    bool decode();
    const uint8_t* payload() const { return d_bytes.data(); }

private:
    mcs d_scheme;
    int d_width;
    std::unique_ptr<code> d_code;
    symbol_interleaver d_over_symbol;
    frame_interleaver d_over_frame;

    int d_payload_len = 0;
    int d_seed = 0;
    int d_symbols = 0;
    int d_bits = 0; // in those
    std::vector<uint8_t> d_bytes;
    std::vector<uint8_t> d_coded;
    std::vector<uint8_t> d_labels;
    buffer<llr> d_symbol_llrs;
    buffer<llr> d_llrs;
};

} // namespace gr::ncontinuous::dsp
