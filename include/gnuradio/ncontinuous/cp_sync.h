// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ncontinuous/smoother.h>

#include <optional>

namespace gr::ncontinuous {

/// Blind symbol timing and fractional CFO of a CP-OFDM stream, from its cyclic prefixes.
///
/// Samples and their tags pass unchanged. The first CP sample of each CP pattern gets the tags
/// symbol_start (uint64, its own offset) and cfo (double, in carrier spacings, modulo 1).
/// In multipath the timing follows the strongest paths, not the first.
class cp_sync : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<cp_sync>;

    static constexpr int default_averaging = 48;

    /// @param smoother  the transmitter's; without it a smoothed signal is timed late
    /// @param averaging symbols in each estimate, 3 to 4096. About as many are held back.
    static sptr make(const numerology& grid, const std::optional<smoother>& smoother = {},
                     int averaging = default_averaging);
};

} // namespace gr::ncontinuous
