// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/hier_block2.h>
#include <gnuradio/ncontinuous/numerology.h>

namespace gr::ncontinuous {

/// Samples in; each packet whose CRC is right as a PDU on the message port "out".
///
/// Its metadata is `snr_db`, `evm_db`, `cfo_hz`, `sample_offset`, `mcs`, `power_db`,
/// `antenna_snr_db`, `doppler_hz` and `delay_spread_s`. The optional port "constellation" gives the
/// first equalized points of every payload, right or not.
class packet_rx : virtual public gr::hier_block2
{
public:
    using sptr = std::shared_ptr<packet_rx>;

    /// @param antennas       inputs, sampled by one clock, which are combined by their own noise
    /// @param report_channel adds `channel`: the gain of each carrier, for one antenna after
    /// another
    static sptr make(const numerology& grid, int antennas = 1, bool report_channel = false);

    /// Each frame seen ends up in one of the other three counts, unless the input ends inside it.
    virtual uint64_t frames_seen() const = 0;
    virtual uint64_t header_failures() const = 0;
    virtual uint64_t crc_failures() const = 0;
    virtual uint64_t packets_ok() const = 0;
};

} // namespace gr::ncontinuous
