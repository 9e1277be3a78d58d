// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "dsp/simd.h"

PYBIND11_MODULE(_native, module)
{
    py::module_::import("gnuradio.gr"); // registers the base classes of the blocks
    module.def("simd_level", &nc::dsp::simd::active_name);
    bind_values(module);
    bind_transmit(module);
    bind_cp_sync(module);
    bind_receive(module);
    bind_packets(module);
}
