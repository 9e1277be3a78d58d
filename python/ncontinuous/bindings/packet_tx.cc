// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "dsp/core/require.h"
#include "dsp/frame/evm_budget.h"
#include "dsp/frame/frame_header.h"

#include <gnuradio/ncontinuous/packet_tx.h>

#include <chrono>
#include <variant>

namespace {

/// Waits in short turns, so that Ctrl-C is seen.
bool send_packet(nc::packet_tx& block, const py::buffer& data, double timeout_s,
                 const std::optional<nc::packet_tx::time>& tx_time,
                 const std::optional<std::string>& mcs, std::optional<double> doppler_hz)
{
    using clock = std::chrono::steady_clock;
    constexpr double turn_s = 0.1;
    const auto copy = py::reinterpret_steal<py::bytes>(PyBytes_FromObject(data.ptr()));
    if (!copy)
        throw py::error_already_set();
    const auto bytes = static_cast<std::string_view>(copy);
    for (double left_s = timeout_s >= 0 ? timeout_s : INFINITY;; left_s -= turn_s) {
        const auto start = clock::now();
        {
            const py::gil_scoped_release unlocked;
            if (block.send({bytes.begin(), bytes.end()}, std::min(left_s, turn_s), tx_time, mcs,
                           doppler_hz))
                return true;
        }
        const bool stopped = std::chrono::duration<double>(clock::now() - start).count() < turn_s;
        if (stopped || left_s <= turn_s)
            return false;
        if (PyErr_CheckSignals() != 0)
            throw py::error_already_set();
    }
}

nc::packet_tx::sptr make_transmitter(const nc::numerology& grid, const nc::smoother& smoother,
                                     const std::string& mcs, const std::string& len_tag_key,
                                     std::optional<double> level_db, int pad_len,
                                     size_t queue_bytes, int lead_len,
                                     const std::optional<std::variant<double, std::string>>& evm,
                                     double doppler_hz, const nc::packet_tx::bands& notches)
{
    std::optional<double> max_evm_db;
    if (const auto* word = evm ? std::get_if<std::string>(&*evm) : nullptr) {
        nc::require(*word == "auto", "max_evm_db must be a number, 'auto' or None, not '", *word,
                    "'");
        max_evm_db = nc::packet_tx::auto_evm;
    } else if (evm) {
        max_evm_db = std::get<double>(*evm);
    }
    return nc::packet_tx::make(grid, smoother, mcs, len_tag_key, level_db, pad_len, queue_bytes,
                               lead_len, max_evm_db, doppler_hz, notches);
}

void add_packet_tx(py::module_& module)
{
    module.attr("MCS_NAMES") = py::tuple(py::cast(nc::dsp::mcs::names()));
    module.attr("MAX_PAYLOAD_LEN") = nc::dsp::frame_header::max_payload_len;
    module.def(
        "evm_budget_db",
        [](const std::string& mcs) { return nc::dsp::evm_budget_db(nc::dsp::mcs::parse(mcs)); },
        "mcs"_a);

    py::class_<nc::packet_tx, gr::hier_block2, nc::packet_tx::sptr>(
        module, "packet_tx", "PDUs on the message port 'in'; smoothed bursts out.")
        .def(py::init(&make_transmitter), "grid"_a, "smoother"_a, "mcs"_a = "qpsk-1/2",
             "len_tag_key"_a = "packet_len", "level_db"_a = py::none(), "pad_len"_a = 0,
             "queue_bytes"_a = nc::packet_tx::default_queue_bytes, "lead_len"_a = 0,
             "max_evm_db"_a = py::none(), "doppler_hz"_a = 0.0, "notches"_a = py::tuple())
        .def(
            "send", &send_packet, "data"_a, "timeout_s"_a = -1.0, "tx_time"_a = py::none(),
            "mcs"_a = py::none(), "doppler_hz"_a = py::none(),
            "Queue a packet, waiting for room. False if the time ran out or the flowgraph stopped.")
        .def("finish", &nc::packet_tx::finish, "End the output once the queue is empty.")
        .def("set_mcs", &nc::packet_tx::set_mcs, "mcs"_a, "For the packets queued from now on.")
        .def("set_doppler", &nc::packet_tx::set_doppler, "doppler_hz"_a, "Likewise.")
        .def("set_notches", &nc::packet_tx::set_notches, "notches"_a,
             py::call_guard<py::gil_scoped_release>(),
             "Keep these (low, high) bands in Hz clear, in the packets queued from now on.")
        .def("set_smoother", &nc::packet_tx::set_smoother, "smoother"_a)
        .def("burst_len", &nc::packet_tx::burst_len, "payload_bytes"_a, "mcs"_a = py::none(),
             "doppler_hz"_a = py::none())
        .def("packets_sent", &nc::packet_tx::packets_sent)
        .def("packets_dropped", &nc::packet_tx::packets_dropped);
}

const binding packet_tx_names(add_packet_tx);

} // namespace
