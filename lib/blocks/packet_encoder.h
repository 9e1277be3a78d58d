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
    packet_encoder(const numerology& grid, dsp::mcs scheme, const std::string& len_tag_key,
                   size_t queue_bytes);

    /// Call it before the first run. The carriers then leave at their level, not at unit power.
    void reduce_peaks(const smoother& smoother, std::optional<double> level_db, double max_evm_db);
    /// For peak reduction, from the next burst that is encoded.
    void set_smoother(const smoother& smoother);

    bool send(std::vector<uint8_t> data, const pmt::pmt_t& tx_time, double timeout_s);
    void finish();
    void set_scheme(dsp::mcs scheme) { d_scheme = scheme; }
    int frame_symbols(int payload_bytes) const;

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

    packet checked(std::vector<uint8_t> data, const pmt::pmt_t& tx_time, dsp::mcs scheme) const;
    void accept(const pmt::pmt_t& message);
    void drop(const std::string& reason);
    bool begin_frame(uint64_t offset);
    void begin_levelling(dsp::mcs scheme, int symbols);

    const pmt::pmt_t d_port = pmt::intern("in");
    const pmt::pmt_t d_wake = pmt::intern("ncontinuous_wake");
    const pmt::pmt_t d_start_key = pmt::intern("tx_sob");
    const pmt::pmt_t d_end_key = pmt::intern("tx_eob");
    const pmt::pmt_t d_time_key = pmt::intern("tx_time");
    const pmt::pmt_t d_scheme_key = pmt::intern("tx_mcs");
    const pmt::pmt_t d_length_key;
    const size_t d_vector_len;
    std::atomic<dsp::mcs> d_scheme;
    dsp::frame_encoder d_encoder;
    std::optional<dsp::burst_leveller> d_leveller;
    double d_max_evm_db = 0;
    std::mutex d_smoother_mutex;
    std::optional<smoother> d_next_smoother;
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
