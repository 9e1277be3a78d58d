// SPDX-License-Identifier: GPL-3.0-or-later
#include "packet_encoder.h"

#include "dsp/core/require.h"
#include "dsp/frame/evm_budget.h"
#include "scheduling.h"

#include <gnuradio/ncontinuous/packet_tx.h>

#include <cmath>

namespace gr::ncontinuous {
namespace {

/// Several times what the buffers from here to a radio hold.
constexpr int kept_samples = 1 << 22;

void require_length(int64_t bytes)
{
    require(bytes >= 1 && bytes <= dsp::frame_header::max_payload_len, "a packet must have 1 to ",
            dsp::frame_header::max_payload_len, " bytes, not ", bytes);
}

/// The tuple that UHD wants, from the tuple or pair that a user gave.
pmt::pmt_t checked_time(const pmt::pmt_t& time)
{
    if (pmt::is_null(time))
        return time;
    const bool tuple = pmt::is_tuple(time) && pmt::length(time) == 2;
    if (tuple || pmt::is_pair(time)) {
        const pmt::pmt_t seconds = tuple ? pmt::tuple_ref(time, 0) : pmt::car(time);
        const pmt::pmt_t fraction = tuple ? pmt::tuple_ref(time, 1) : pmt::cdr(time);
        if ((pmt::is_uint64(seconds) || (pmt::is_integer(seconds) && pmt::to_long(seconds) >= 0)) &&
            pmt::is_real(fraction) && std::isfinite(pmt::to_double(fraction)))
            return pmt::make_tuple(pmt::from_uint64(pmt::to_uint64(seconds)), fraction);
    }
    refuse("tx_time must be (whole seconds, fraction), not ",
           pmt::write_string(time).substr(0, 80));
}

} // namespace

packet_encoder::packet_encoder(const numerology& grid, dsp::mcs scheme,
                               const std::string& len_tag_key, size_t queue_bytes)
    : gr::sync_block("packet_encoder", complex_ports(0), complex_ports(1, grid.carrier_count())),
      d_length_key(pmt::intern(len_tag_key)), d_vector_len(grid.carrier_count()), d_scheme(scheme),
      d_encoder(grid), d_queue(queue_bytes, kept_samples / grid.fft_len())
{
    set_min_output_buffer(0, vector_buffer_items(grid.carrier_count()));
    message_port_register_in(d_port);
    set_msg_handler(d_port, [this](const pmt::pmt_t& message) { accept(message); });
}

void packet_encoder::reduce_peaks(const smoother& smoother, std::optional<double> level_db,
                                  double max_evm_db)
{
    d_leveller.emplace(smoother, level_db);
    d_max_evm_db = max_evm_db;
    begin_levelling(d_scheme, 0); // which checks the budget
}

void packet_encoder::set_smoother(const smoother& smoother)
{
    const std::scoped_lock lock(d_smoother_mutex);
    if (d_leveller)
        d_next_smoother = smoother;
}

void packet_encoder::begin_levelling(dsp::mcs scheme, int symbols)
{
    const std::scoped_lock lock(d_smoother_mutex);
    if (const auto next = std::exchange(d_next_smoother, std::nullopt))
        d_leveller->set_smoother(*next);
    d_leveller->begin(symbols, d_max_evm_db == packet_tx::auto_evm ? dsp::evm_budget_db(scheme)
                                                                   : d_max_evm_db);
}

packet packet_encoder::checked(std::vector<uint8_t> data, const pmt::pmt_t& tx_time,
                               dsp::mcs scheme) const
{
    require_length(static_cast<int64_t>(data.size()));
    const int symbols = d_encoder.layout().frame_symbols({scheme, static_cast<int>(data.size())});
    return {std::move(data), checked_time(tx_time), scheme, symbols};
}

bool packet_encoder::send(std::vector<uint8_t> data, const pmt::pmt_t& tx_time, double timeout_s)
{
    constexpr double turn_s = 0.02; // nothing signals that a lock has turned into a stop
    packet item = checked(std::move(data), tx_time, d_scheme);
    for (double left_s = timeout_s >= 0 ? timeout_s : INFINITY;; left_s -= turn_s) {
        const state now = d_state;
        if (now == state::abandoned || (now == state::interrupted && stop_detector->stopped()))
            return false;
        const double wait_s = now == state::finished ? 0 : std::min(left_s, turn_s);
        const auto pushed = d_queue.push(item, std::chrono::duration<double>(wait_s));
        if (pushed == packet_queue::result::first)
            _post(d_port, d_wake);
        if (pushed != packet_queue::result::full)
            return true;
        if (wait_s < turn_s)
            return false;
    }
}

void packet_encoder::finish()
{
    d_finishing = true;
    _post(d_port, d_wake);
}

int packet_encoder::frame_symbols(int payload_bytes) const
{
    require_length(payload_bytes);
    return d_encoder.layout().frame_symbols({d_scheme, payload_bytes});
}

bool packet_encoder::check_topology(int /*ninputs*/, int /*noutputs*/)
{
    keep_buffer_sizes(*this);
    if (std::exchange(d_has_run, false)) {
        const size_t unfinished = unread_tags(*this, d_end_key);
        const size_t saved = d_queue.take_back(unfinished);
        sent -= unfinished;
        for (size_t i = saved; i < unfinished; ++i)
            drop("a restart discarded its burst, in buffers too long to send again");
        d_encoder.abandon();
    }
    return true;
}

bool packet_encoder::start()
{
    const bool unlocked = std::exchange(d_last_detail, detail()).lock() == detail();
    if (d_was_finishing && (unlocked || d_left_packets))
        d_finishing = true;
    d_has_run = true;
    d_state = state::open;
    return true;
}

bool packet_encoder::stop()
{
    d_was_finishing = d_finishing.exchange(false);
    d_left_packets = !d_queue.empty();
    d_state = !detail()->done() ? state::interrupted
              : d_was_finishing ? state::finished
                                : state::abandoned;
    return true;
}

void packet_encoder::accept(const pmt::pmt_t& message)
{
    if (pmt::eq(message, d_wake))
        return;
    try {
        require(pmt::is_pair(message) && pmt::is_u8vector(pmt::cdr(message)),
                "the message is not a PDU of bytes");
        const auto value = [metadata = pmt::car(message)](const pmt::pmt_t& key) {
            return pmt::is_dict(metadata) ? pmt::dict_ref(metadata, key, pmt::PMT_NIL)
                                          : pmt::PMT_NIL;
        };
        const pmt::pmt_t name = value(d_scheme_key);
        packet item =
            checked(pmt::u8vector_elements(pmt::cdr(message)), value(d_time_key),
                    pmt::is_null(name) ? d_scheme.load()
                                       : dsp::mcs::parse(pmt::write_string(name).substr(0, 80)));
        if (d_queue.push(item, {}) == packet_queue::result::full)
            drop("the queue of " + std::to_string(d_queue.capacity()) + " bytes is full");
    } catch (const std::exception& error) {
        drop(error.what());
    }
}

void packet_encoder::drop(const std::string& reason)
{
    const uint64_t count = ++dropped;
    if (count <= 8 || (count & (count - 1)) == 0) // a flood of drops must not flood the log too
        d_logger->warn("dropped a PDU ({} so far): {}", count, reason);
}

bool packet_encoder::begin_frame(uint64_t offset)
{
    const packet* item = d_queue.pop();
    // The scheduler can see an upstream block's "done" before that block's last PDUs.
    for (pmt::pmt_t message; item == nullptr && (message = delete_head_nowait(d_port));
         item = d_queue.pop())
        accept(message);
    if (item == nullptr)
        return false;
    d_encoder.load(item->scheme, item->data.data(), static_cast<int>(item->data.size()));
    const int symbols = d_encoder.symbols_left();
    if (d_leveller)
        begin_levelling(item->scheme, symbols);
    add_item_tag(0, offset, d_length_key, pmt::from_long(symbols));
    add_item_tag(0, offset, d_start_key, pmt::PMT_T);
    if (!pmt::is_null(item->tx_time))
        add_item_tag(0, offset, d_time_key, item->tx_time);
    add_item_tag(0, offset + symbols - 1, d_end_key, pmt::PMT_T);
    ++sent;
    return true;
}

int packet_encoder::work(int noutput_items, gr_vector_const_void_star& /*input_items*/,
                         gr_vector_void_star& output_items)
{
    auto* out = static_cast<gr_complex*>(output_items[0]);
    const bool finishing = d_finishing; // read first: a packet sent before finish() must be seen
    int produced = 0;
    while (produced < noutput_items &&
           (d_encoder.symbols_left() > 0 || begin_frame(nitems_written(0) + produced))) {
        gr_complex* carriers = out + d_vector_len * produced++;
        d_encoder.next(carriers);
        if (d_leveller)
            d_leveller->process(carriers);
    }
    return produced == 0 && (finishing || output_ended(*this)) ? WORK_DONE : produced;
}

} // namespace gr::ncontinuous
