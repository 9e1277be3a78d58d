// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/fft.h"

#include <gnuradio/ncontinuous/numerology.h>

namespace gr::ncontinuous::dsp {

/// The power at each delay, from the channel that the training symbols show. Real training gathers
/// it in a few delays, and anything else spreads it over all. Delays are modulo fft_len.
///
/// Range: the first path may be 13 dB weaker than the strongest, and up to a CP before it.
class delay_profile
{
public:
    /// @param carriers rising, as are the responses below
    delay_profile(const numerology& grid, std::vector<int> carriers);

    /// Minus the logarithm of the chance that one place in a random profile is as concentrated.
    /// Data passes the first once in 10^7 symbols. A weak burst on `wifi` may fail the second.
    static constexpr double usual_surprise = 25, sure_surprise = 40;

    /// Whether the power is more concentrated than chance would make it.
    bool concentrated(const cfloat* response, double min_surprise = usual_surprise);
    /// The earliest peak that stands above sidelobes and noise, under a sine taper. Where
    /// notches silence carriers, the sidelobes are those of the rest.
    int first_path(const cfloat* response);

private:
    int transform(const cfloat* response, bool tapered);
    bool find_silence(const cfloat* response);
    float power(int delay) const
    {
        // None lies a whole turn outside.
        return d_powers[delay + (delay < 0 ? d_fft_len : delay < d_fft_len ? 0 : -d_fft_len)];
    }

    std::vector<int> d_carriers;
    int d_fft_len;
    int d_max_spread;
    fft d_inverse;
    std::vector<float> d_taper;
    buffer<float> d_powers;
    buffer<cfloat> d_sent;     // 1 for each carrier, or 0 if it is silent
    buffer<float> d_sidelobes; // the profile of that
};

} // namespace gr::ncontinuous::dsp
