// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "blocks/packet_decoder.h"

#include <pybind11/functional.h>

namespace {

void on_packet(nc::packet_rx& block, std::function<void(py::bytes, py::dict)> callback)
{
    nc::set_packet_handler(block, [callback =
                                       std::move(callback)](const nc::received_packet& packet) {
        const py::gil_scoped_acquire locked;
        try {
            const py::dict metadata;
            packet.each_item([&](const char* key, const auto& value) { metadata[key] = value; });
            callback(py::bytes(reinterpret_cast<const char*>(packet.data), packet.size), metadata);
        } catch (py::error_already_set& error) {
            error.discard_as_unraisable("a packet callback"); // or the flowgraph would hang
        }
    });
}

void add_packet_rx(py::module_& module)
{
    py::class_<nc::packet_rx, gr::hier_block2, nc::packet_rx::sptr>(
        module, "packet_rx", "Samples in; PDUs on the message port 'out'.")
        .def(py::init(&nc::packet_rx::make), "grid"_a, "antennas"_a = 1, "report_channel"_a = false)
        .def("frames_seen", &nc::packet_rx::frames_seen)
        .def("header_failures", &nc::packet_rx::header_failures)
        .def("crc_failures", &nc::packet_rx::crc_failures)
        .def("packets_ok", &nc::packet_rx::packets_ok)
        .def("_on_packet", &on_packet, "callback"_a);
}

const binding packet_rx_names(add_packet_rx);

} // namespace
