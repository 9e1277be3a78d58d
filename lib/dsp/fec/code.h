// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/types.h"

#include <cstdint>

namespace gr::ncontinuous::dsp {

/// An error-correcting code for blocks of whole bytes. An object keeps its working memory.
class code
{
public:
    virtual ~code() = default;

    /// Bits that so many bytes become.
    virtual int coded_len(int bytes) const = 0;
    /// Writes the coded bits, one to a byte.
    virtual void encode(const uint8_t* data, int bytes, uint8_t* bits) = 0;
    /// Takes an LLR for each coded bit. Any float will do: NaN says nothing, like zero.
    virtual void decode(const llr* llrs, int bytes, uint8_t* data) = 0;
};

} // namespace gr::ncontinuous::dsp
