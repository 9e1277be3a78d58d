// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "types.h"

namespace gr::ncontinuous::dsp {

/// No receiver's image is stronger than this, -8 dB. A real-valued signal looks like an image of 1.
constexpr float max_image = 0.4F;

/// x → direct x + mirror conj(x) + offset, which can undo IQ imbalance and a DC offset.
struct iq_map {
    cfloat direct = 1;
    cfloat mirror;
    cfloat offset;

    static iq_map removing_image(cfloat image)
    {
        const float gain = 1 / (1 - std::norm(image));
        return {gain, -gain * image, 0};
    }
    static iq_map removing_dc(cfloat dc) { return {1, 0, -dc}; }

    cfloat operator()(cfloat x) const { return direct * x + mirror * std::conj(x) + offset; }
    /// This map, and then the next.
    iq_map then(const iq_map& next) const
    {
        return {next.direct * direct + next.mirror * std::conj(mirror),
                next.direct * mirror + next.mirror * std::conj(direct), next(offset)};
    }

    /// `out` may be `samples`. A sample is rounded alike wherever it falls among them.
    void apply(const cfloat* samples, int count, cfloat* out) const;
};

} // namespace gr::ncontinuous::dsp
