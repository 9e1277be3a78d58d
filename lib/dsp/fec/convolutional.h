// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "code.h"

namespace gr::ncontinuous::dsp {

/// The K=7 convolutional code (generators 133 and 171, octal), ended by one byte of zeros and
/// punctured as in IEEE 802.11, with a soft-decision Viterbi decoder for a whole block.
class convolutional_code : public code
{
public:
    /// The rate is numerator / (numerator + 1), for a numerator of 1 to 3.
    explicit convolutional_code(int numerator) : d_rate(numerator) { }

    static constexpr int unpunctured_len(int bytes) { return 16 * (bytes + 1); }

    int coded_len(int bytes) const override;
    void encode(const uint8_t* data, int bytes, uint8_t* bits) override;
    void decode(const llr* llrs, int bytes, uint8_t* data) override;

private:
    int d_rate;
    buffer<int16_t> d_soft;
    std::vector<uint8_t> d_decisions;
};

} // namespace gr::ncontinuous::dsp
