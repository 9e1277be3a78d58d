// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sync_block.h>

#include <optional>

namespace gr::ncontinuous {

/// Rounds samples to a DAC's steps, and shapes the spectrum of the rounding noise.
///
/// The output is complex floats that the sink turns into integers with no further error, so
/// nothing may filter or scale them on the way. Zeros stay zeros.
class quantizer : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<quantizer>;

    /// @param bits       of the DAC, 8 to 16
    /// @param taps       the noise passes through 1 + taps[0] / z + taps[1] / z^2 + ...; Python's
    ///                   design.noise_shaping makes them. With none, this only rounds.
    /// @param full_scale what the sink multiplies by, before it rounds or truncates: 127 for
    ///                   SoapyHackRF, 32767 for UHD. The default is 2^(bits - 1).
    static sptr make(int bits, const std::vector<gr_complex>& taps = {},
                     std::optional<double> full_scale = std::nullopt);

    /// Samples so far whose I or Q was beyond full scale.
    virtual uint64_t clipped() const = 0;
    /// Gives the taps for the bursts that packet_tx sends with these notches, in Hz, which it
    /// tells in the tag tx_notches. It keeps the last 64 sets. Safe while the flowgraph runs.
    virtual void set_taps(const std::vector<gr_complex>& taps,
                          const std::vector<std::pair<double, double>>& notches) = 0;
};

} // namespace gr::ncontinuous
