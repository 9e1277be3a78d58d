// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ncontinuous/numerology.h>

namespace gr::ncontinuous {

/// The carriers of the two training symbols that preamble_sync looks for: one symbol after the
/// other, each in the order of the grid's carriers.
std::vector<gr_complex> preamble(const numerology& grid);

/// Finds bursts by their training symbols.
///
/// Samples pass at once. On finding a burst the block goes back and sends it again from its first
/// sample, so nothing waits for input that may never come. That sample has the tags `burst_start`
/// (its offset in the input) and `cfo` (in carrier spacings). A clear DC offset is removed.
///
/// Range: a CFO of up to 20 spacings, or fft_len / 8 if that is less. Timing is that of the first
/// path, which may be 13 dB weaker than the strongest and up to a CP before it.
class preamble_sync : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<preamble_sync>;

    static constexpr int max_antennas = 64;

    static sptr make(const numerology& grid);
    /// With an input and an output for each antenna. They share one timing and one CFO, whose tags
    /// are on the first output.
    static sptr make(const numerology& grid, int antennas);
};

} // namespace gr::ncontinuous
