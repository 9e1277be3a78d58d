// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/frame/frame_encoder.h"
#include "dsp/transmit/burst_leveller.h"
#include "packet_queue.h"
#include "restart.h"

#include <gnuradio/sync_block.h>

#include <atomic>
#include <mutex>

namespace gr::ncontinuous {

/// The first half of packet_tx: PDUs in, tagged bursts of carrier vectors out.
class packet_encoder : public gr::sync_block
{
public:
    /// What one packet may have in place of the block's settings.
    struct choices {
        std::optional<std::string> mcs;
        std::optional<double> doppler_hz;
        std::optional<bands> notches;
    };

    packet_encoder(const numerology& grid, const smoother& smoother, const std::string& len_tag_key,
                   size_t queue_bytes);

    /// Call it before the first run. The carriers then leave at their level, not at unit power.
    void reduce_peaks(std::optional<double> level_db, double max_evm_db);
    /// From the next burst that is encoded. Queued packets with notches keep theirs.
    void set_smoother(const smoother& smoother);
    void set_scheme(dsp::mcs scheme) { d_scheme = scheme; }
    void set_doppler(double doppler_hz) { d_pilot_spacing = pilot_spacing(doppler_hz); }
    /// Returns when their smoother is ready.
    void set_notches(const bands& bands_hz);

    bool send(std::vector<uint8_t> data, const pmt::pmt_t& tx_time, const choices& own,
              double timeout_s);
    void finish();
    /// Samples in a packet's symbols and smooth signal.
    uint64_t burst_len(int payload_bytes, const choices& own);

    bool check_topology(int ninputs, int noutputs) override;
    bool start() override;
    bool stop() override;
    int work(int noutput_items, gr_vector_const_void_star& input_items,
             gr_vector_void_star& output_items) override;

    std::shared_ptr<ncontinuous::stop_detector> stop_detector;
    std::atomic<uint64_t> sent{0};
    std::atomic<uint64_t> dropped{0};

private:
    enum class state { open, interrupted, abandoned, finished };

    int pilot_spacing(double doppler_hz) const;
    packet planned(int64_t bytes, const choices& own);
    smoother_ptr shape(const packet& item) const;
    void accept_notches(const pmt::pmt_t& message);
    void accept(const pmt::pmt_t& message);
    void drop(const std::string& reason);
    bool begin_frame(uint64_t offset);
    double max_evm_db(dsp::mcs scheme) const;

    const pmt::pmt_t d_port = pmt::intern("in");
    const pmt::pmt_t d_notch_port = pmt::intern("notches");
    const pmt::pmt_t d_wake = pmt::intern("ncontinuous_wake");
    const pmt::pmt_t d_start_key = pmt::intern("tx_sob");
    const pmt::pmt_t d_end_key = pmt::intern("tx_eob");
    const pmt::pmt_t d_time_key = pmt::intern("tx_time");
    const pmt::pmt_t d_scheme_key = pmt::intern("tx_mcs");
    const pmt::pmt_t d_doppler_key = pmt::intern("tx_doppler_hz");
    const pmt::pmt_t d_notches_key = pmt::intern("tx_notches");
    const pmt::pmt_t d_smoother_key = pmt::intern("tx_smoother");
    const pmt::pmt_t d_length_key;
    const numerology d_grid;
    dsp::frame_encoder d_encoder;
    std::atomic<dsp::mcs> d_scheme{dsp::mcs()};
    std::atomic<int> d_pilot_spacing{0};
    notch_sets d_notch_sets;
    std::mutex d_bands_mutex;
    bands d_bands;
    std::optional<dsp::burst_leveller> d_leveller;
    double d_max_evm_db = 0;
    smoother_ptr d_shape; // of the last burst
    pmt::pmt_t d_shape_tag;
    packet_queue d_queue;
    std::atomic<bool> d_finishing{false};
    std::atomic<state> d_state{state::open};
    bool d_has_run = false;
    bool d_was_finishing = false; // these two are as of the last stop
    bool d_left_packets = false;
    std::weak_ptr<gr::block_detail>
        d_last_detail; // unlock() keeps this, and start() makes a new one
};

} // namespace gr::ncontinuous
