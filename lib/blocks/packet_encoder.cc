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

packet_encoder::packet_encoder(const numerology& grid, const smoother& smoother,
                               const std::string& len_tag_key, size_t queue_bytes)
    : gr::sync_block("packet_encoder", complex_ports(0), complex_ports(1, grid.carrier_count())),
      d_length_key(pmt::intern(len_tag_key)), d_grid(grid), d_encoder(grid),
      d_notch_sets(d_encoder.layout(), smoother),
      d_queue(queue_bytes, kept_samples / grid.fft_len())
{
    set_min_output_buffer(0, vector_buffer_items(grid.carrier_count()));
    message_port_register_in(d_port);
    set_msg_handler(d_port, [this](const pmt::pmt_t& message) { accept(message); });
    message_port_register_in(d_notch_port);
    set_msg_handler(d_notch_port, [this](const pmt::pmt_t& message) { accept_notches(message); });
}

void packet_encoder::reduce_peaks(std::optional<double> level_db, double max_evm_db)
{
    d_leveller.emplace(*d_notch_sets.base(), level_db);
    d_max_evm_db = max_evm_db;
    d_leveller->begin(0, this->max_evm_db(d_scheme)); // which checks the budget
}

double packet_encoder::max_evm_db(dsp::mcs scheme) const
{
    return d_max_evm_db == packet_tx::auto_evm ? dsp::evm_budget_db(scheme) : d_max_evm_db;
}

void packet_encoder::set_smoother(const smoother& smoother)
{
    d_notch_sets.set_base(smoother);
}

int packet_encoder::pilot_spacing(double doppler_hz) const
{
    const double spacing_hz = d_grid.samp_rate() / d_grid.fft_len();
    require(doppler_hz >= 0 && doppler_hz <= spacing_hz / 2, "doppler_hz must be 0 to ",
            spacing_hz / 2, " (half a carrier spacing), not ", doppler_hz);
    return d_encoder.layout().pilot_spacing_for(doppler_hz / spacing_hz);
}

void packet_encoder::set_notches(const bands& bands_hz)
{
    if (const auto notches = d_notch_sets.get(bands_hz))
        notches->shape.get();
    const std::scoped_lock lock(d_bands_mutex);
    d_bands = bands_hz;
}

void packet_encoder::accept_notches(const pmt::pmt_t& message)
{
    try {
        const bands bands_hz = notch_sets::from_pmt(message);
        d_notch_sets.get(bands_hz); // checks them, and starts the design
        const std::scoped_lock lock(d_bands_mutex);
        d_bands = bands_hz;
    } catch (const std::exception& error) {
        d_logger->warn("the notches stay as they were: {}", error.what());
    }
}

/// A packet but for its data and time.
packet packet_encoder::planned(int64_t bytes, const choices& own)
{
    require(bytes >= 1 && bytes <= dsp::frame_header::max_payload_len, "a packet must have 1 to ",
            dsp::frame_header::max_payload_len, " bytes, not ", bytes);
    packet item;
    item.scheme = own.mcs ? dsp::mcs::parse(*own.mcs) : d_scheme.load();
    item.options.pilot_spacing =
        own.doppler_hz ? pilot_spacing(*own.doppler_hz) : d_pilot_spacing.load();
    std::unique_lock lock(d_bands_mutex);
    const bands bands_hz = own.notches.value_or(d_bands);
    lock.unlock();
    if ((item.notches = d_notch_sets.get(bands_hz)))
        item.options.notches = item.notches->silent;
    item.symbols =
        d_encoder.layout().frame_symbols({item.scheme, static_cast<int>(bytes), 0, item.options});
    return item;
}

smoother_ptr packet_encoder::shape(const packet& item) const
{
    return item.notches ? item.notches->shape.get() : d_notch_sets.base();
}

uint64_t packet_encoder::burst_len(int payload_bytes, const choices& own)
{
    const packet item = planned(payload_bytes, own);
    return d_grid.symbol_start(item.symbols) + shape(item)->length();
}

bool packet_encoder::send(std::vector<uint8_t> data, const pmt::pmt_t& tx_time, const choices& own,
                          double timeout_s)
{
    constexpr double turn_s = 0.02; // nothing signals that a lock has turned into a stop
    packet item = planned(static_cast<int64_t>(data.size()), own);
    item.data = std::move(data);
    item.tx_time = checked_time(tx_time);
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
    // The scheduler serves the ports in any order, and notches that came first must hold.
    while (const pmt::pmt_t notches = delete_head_nowait(d_notch_port))
        accept_notches(notches);
    try {
        require(pmt::is_pair(message) && pmt::is_u8vector(pmt::cdr(message)),
                "the message is not a PDU of bytes");
        const auto value = [metadata = pmt::car(message)](const pmt::pmt_t& key) {
            return pmt::is_dict(metadata) ? pmt::dict_ref(metadata, key, pmt::PMT_NIL)
                                          : pmt::PMT_NIL;
        };
        choices own;
        if (const pmt::pmt_t name = value(d_scheme_key); !pmt::is_null(name))
            own.mcs = pmt::write_string(name).substr(0, 80);
        if (const pmt::pmt_t doppler = value(d_doppler_key); !pmt::is_null(doppler)) {
            require(pmt::is_real(doppler) || pmt::is_integer(doppler),
                    "tx_doppler_hz must be a number, not ",
                    pmt::write_string(doppler).substr(0, 80));
            own.doppler_hz = pmt::to_double(doppler);
        }
        if (const pmt::pmt_t notches = value(d_notches_key); !pmt::is_null(notches))
            own.notches = notch_sets::from_pmt(notches);
        packet item = planned(static_cast<int64_t>(pmt::length(pmt::cdr(message))), own);
        item.data = pmt::u8vector_elements(pmt::cdr(message));
        item.tx_time = checked_time(value(d_time_key));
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
    d_encoder.load(item->scheme, item->data.data(), static_cast<int>(item->data.size()),
                   item->options);
    const int symbols = d_encoder.symbols_left();
    if (const smoother_ptr next = shape(*item); next != d_shape) {
        d_shape = next;
        d_shape_tag = pmt::make_any(next);
        if (d_leveller)
            d_leveller->set_smoother(*next);
    }
    if (d_leveller)
        d_leveller->begin(symbols, max_evm_db(item->scheme),
                          item->notches ? item->notches->silent_count : 0);
    add_item_tag(0, offset, d_smoother_key, d_shape_tag);
    if (item->notches)
        add_item_tag(0, offset, d_notches_key, notch_sets::to_pmt(item->notches->bands_hz));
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
        gr_complex* carriers = out + ptrdiff_t{d_grid.carrier_count()} * produced++;
        d_encoder.next(carriers);
        if (d_leveller)
            d_leveller->process(carriers);
    }
    return produced == 0 && (finishing || output_ended(*this)) ? WORK_DONE : produced;
}

} // namespace gr::ncontinuous
