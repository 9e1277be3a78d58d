// SPDX-License-Identifier: GPL-3.0-or-later
#include "payload_coder.h"

#include "crc.h"
#include "dsp/modem/constellation.h"
#include "prbs.h"

namespace gr::ncontinuous::dsp {
namespace {

/// Cuts a stream of From-bit values into To-bit ones, From × To bits at a time.
template <int From, int To>
void regroup(const uint8_t* in, size_t groups, uint8_t* out)
{
    for (; groups > 0; --groups) {
        uint64_t group = 0;
        for (int i = 0; i < To; ++i)
            group = group << From | *in++;
        for (int i = From - 1; i >= 0; --i)
            *out++ = group >> To * i & ((1U << To) - 1);
    }
}

int symbols_for(const code* coder, int payload_len, int symbol_bits)
{
    const int bytes = payload_len + crc_len;
    return divide_up(coder != nullptr ? coder->coded_len(bytes) : 8 * bytes, symbol_bits);
}

} // namespace

payload_coder::payload_coder(mcs scheme, int width)
    : d_scheme(scheme), d_width(width), d_code(scheme.make_code(width)),
      d_over_symbol(width, scheme.bits()), d_over_frame(width), d_symbol_llrs(d_over_symbol.size())
{
}

int payload_coder::symbols(mcs scheme, int width, int payload_len)
{
    return symbols_for(scheme.make_code(width).get(), payload_len, width * scheme.bits());
}

int payload_coder::begin(int payload_len, int seed)
{
    d_payload_len = payload_len;
    d_seed = seed;
    d_symbols = symbols_for(d_code.get(), payload_len, d_over_symbol.size());
    d_bits = d_symbols * d_over_symbol.size();
    d_labels.resize(round_up(d_symbols * d_width, 8));
    d_bytes.resize(d_labels.size() / 8 * d_scheme.bits());
    return d_symbols;
}

const uint8_t* payload_coder::encode(const uint8_t* payload)
{
    const int bytes = d_payload_len + crc_len;
    // Zeros fill the last symbol before scrambling, which leaves it as random as the others.
    std::fill(std::copy_n(payload, d_payload_len, d_bytes.begin()), d_bytes.end(), 0);
    append_crc(d_bytes.data(), d_payload_len);
    if (!d_scheme.ldpc())
        scramble(d_seed, d_bytes.data(), static_cast<int>(d_bytes.size()));
    if (!d_code) {
        with_bits(d_scheme.bits(), [&](auto bits) {
            regroup<8, bits>(d_bytes.data(), d_labels.size() / 8, d_labels.data());
        });
        return d_labels.data();
    }
    d_coded.resize(d_bits);
    d_code->encode(d_bytes.data(), bytes, d_coded.data());
    if (d_scheme.ldpc()) {
        scramble_bits(d_seed, d_coded.data(), d_bits);
        d_over_frame.labels(d_coded.data(), d_scheme.bits(), d_symbols, d_labels.data());
    } else {
        for (int i = d_code->coded_len(bytes); i < d_bits; ++i)
            d_coded[i] = d_bytes[i / 8] >> (7 - i % 8) & 1;
        d_over_symbol.labels(d_coded.data(), d_symbols, d_labels.data());
    }
    return d_labels.data();
}

void payload_coder::store(int symbol, const equalized& data)
{
    if (!d_code) {
        decide(data, d_scheme.bits(), &d_labels[static_cast<size_t>(symbol) * d_width]);
        return;
    }
    d_llrs.resize(std::max<size_t>(d_llrs.size(), d_bits));
    demap(data, d_scheme.bits(), d_symbol_llrs.data());
    if (d_scheme.ldpc())
        d_over_frame.undo(d_symbol_llrs.data(), d_scheme.bits(), symbol, d_symbols, d_llrs.data());
    else
        d_over_symbol.undo(d_symbol_llrs.data(), symbol, d_llrs.data());
}

bool payload_coder::decode()
{
    if (d_scheme.ldpc())
        unscramble(d_seed, d_llrs.data(), d_bits);
    if (d_code)
        d_code->decode(d_llrs.data(), d_payload_len + crc_len, d_bytes.data());
    else
        with_bits(d_scheme.bits(), [&](auto bits) {
            regroup<bits, 8>(d_labels.data(), d_labels.size() / 8, d_bytes.data());
        });
    if (!d_scheme.ldpc())
        scramble(d_seed, d_bytes.data(), d_payload_len + crc_len);
    return crc_follows(payload(), d_payload_len);
}

} // namespace gr::ncontinuous::dsp
