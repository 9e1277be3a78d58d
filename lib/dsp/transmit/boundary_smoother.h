// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/carrier_map.h"
#include "dsp/core/fft.h"
#include "low_rank.h"

#include <gnuradio/ncontinuous/smoother.h>

#include <optional>

namespace gr::ncontinuous::dsp {

/// The smooth signal between two symbols that are given as samples.
///
/// Method: the jump x[i-1] - Phi x[i] is, in time, the old symbol carried on less the new one
/// carried back. C's rows change slowly from carrier to carrier, so a few of those samples about
/// the boundary give C times the jump. Their weights are a least-squares fit, with the fewest
/// samples that leave an error near float32's. Where there is no such fit, an FFT of the whole
/// period gives the carriers.
class boundary_smoother
{
public:
    explicit boundary_smoother(const smoother& smoother);

    /// Takes the fft_len samples after each symbol's CP, and the CP length of the second.
    /// Returns length() samples, which hold until the next call.
    const cfloat* signal(const cfloat* old_body, const cfloat* body, int cp_len);

private:
    int d_fft_len;
    int d_stride; // between the samples of the fit
    carrier_map d_map;
    std::optional<fft> d_fft;
    low_rank d_product;
    buffer<cfloat> d_jump;
    buffer<cfloat> d_carriers;
};

} // namespace gr::ncontinuous::dsp
