// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/hier_block2.h>
#include <gnuradio/ncontinuous/smoother.h>

#include <limits>
#include <optional>

namespace gr::ncontinuous {

/// PDUs of 1 to 16384 bytes on the message port "in"; smoothed bursts out.
///
/// A burst has the length tag and tx_sob on its first sample, and tx_eob on its last. A PDU's
/// `tx_time` becomes a tag too, and no other metadata does. Its `tx_mcs`, `tx_doppler_hz` and
/// `tx_notches` hold for that packet alone. A burst with notches has the tag `tx_notches`.
///
/// The message port "notches" does as set_notches(): it takes low and high ends in turn, as a
/// vector or as pairs.
///
/// GNU Radio empties its buffers at unlock() and at a new start(). The bursts whose ends were still
/// in them are sent again.
class packet_tx : virtual public gr::hier_block2
{
public:
    using sptr = std::shared_ptr<packet_tx>;
    using time = std::pair<uint64_t, double>;             ///< whole seconds, and a fraction
    using bands = std::vector<std::pair<double, double>>; ///< low and high ends, in Hz

    static constexpr size_t default_queue_bytes = size_t{64} << 20;
    /// For max_evm_db: what each burst's scheme stands at a cost of 0.3 dB or less.
    static constexpr double auto_evm = std::numeric_limits<double>::infinity();

    /// @param mcs         a modulation and a code, as in "16qam-1/2"; Python's MCS_NAMES has all
    /// @param level_db    RMS of a burst against full scale. The default is -16.5 less whatever the
    ///                    smoother overshoots by. Scrambled data passes full scale from there once
    ///                    in 1e19 samples, but a payload built to undo the scrambler does so for
    ///                    certain. With max_evm_db the default is higher, follows the budget, and
    ///                    no sample of any payload passes full scale at that level or below.
    /// @param pad_len     zeros after each burst, counted in its length tag
    /// @param queue_bytes bound on the packets that wait. A PDU beyond it is dropped, counted and
    ///                    logged; send() waits instead.
    /// @param lead_len    zeros before each burst, inside its tags, for a radio that wakes slowly
    /// @param max_evm_db  error that may go into lowering the peaks, against each burst's carriers:
    ///                    -100 to -10, or auto_evm. Only a symbol that would not fit under full
    ///                    scale otherwise takes more, which one built to peak does not survive.
    /// @param doppler_hz  the largest Doppler shift to send pilots for
    /// @param notches     see set_notches()
    static sptr make(const numerology& grid, const smoother& smoother,
                     const std::string& mcs = "qpsk-1/2",
                     const std::string& len_tag_key = "packet_len",
                     std::optional<double> level_db = std::nullopt, int pad_len = 0,
                     size_t queue_bytes = default_queue_bytes, int lead_len = 0,
                     std::optional<double> max_evm_db = std::nullopt, double doppler_hz = 0,
                     const bands& notches = {});

    /// Queues a packet, waiting for room, also through a lock(); for ever if the timeout is
    /// negative. `mcs` and `doppler_hz` hold for this packet alone.
    /// @return false if the time ran out or the flowgraph has stopped
    virtual bool send(std::vector<uint8_t> data, double timeout_s = -1,
                      std::optional<time> tx_time = std::nullopt,
                      const std::optional<std::string>& mcs = std::nullopt,
                      std::optional<double> doppler_hz = std::nullopt) = 0;
    /// Ends the output once the queue is empty, so that a finite flowgraph can finish.
    /// The next run sends again.
    virtual void finish() = 0;
    /// For the packets that are queued from now on.
    virtual void set_mcs(const std::string& mcs) = 0;
    virtual void set_doppler(double doppler_hz) = 0;
    /// Keeps up to four bands clear, in Hz from the signal's centre, in the packets that are queued
    /// from now on. Carriers within six spacings of them fall silent.
    /// @throws std::invalid_argument if one is reversed or outside the band, or too few carriers
    /// are left
    virtual void set_notches(const bands& notches) = 0;
    /// Takes effect at the next burst, and leaves the level as it is.
    virtual void set_smoother(const smoother& smoother) = 0;

    /// Samples in the burst of a packet, with lead-in, tail and padding.
    virtual uint64_t burst_len(int payload_bytes,
                               const std::optional<std::string>& mcs = std::nullopt,
                               std::optional<double> doppler_hz = std::nullopt) const = 0;
    virtual uint64_t packets_sent() const = 0;
    /// PDUs that found the queue full, were malformed, or were lost to a restart.
    virtual uint64_t packets_dropped() const = 0;
};

} // namespace gr::ncontinuous
