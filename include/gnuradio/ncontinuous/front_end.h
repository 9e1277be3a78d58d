// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ncontinuous/numerology.h>

namespace gr::ncontinuous {

/// Takes neighbours, tones, clicks, narrow interferers and the IQ image off received samples, for
/// either synchronizer.
///
/// Output sample n is input sample n, with its tags. In a quiet band it is unchanged. The first
/// sample, and each at which they change, gets two tags for preamble_sync: `max_cfo` (double, in
/// carrier spacings) and `iq_image` (complex, the image that is taken off).
///
/// Range: a neighbour 50 dB stronger, a ninth of the carriers' count away; eight tones; an image
/// 8 dB down; an interferer 30 dB stronger in a notch.
class front_end : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<front_end>;

    static sptr make(const numerology& grid);
};

} // namespace gr::ncontinuous
