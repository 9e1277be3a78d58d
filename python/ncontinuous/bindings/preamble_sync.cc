// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels.h"

#include "dsp/sync/burst_detector.h"

#include <gnuradio/ncontinuous/preamble_sync.h>

namespace {

complex_array preamble(const nc::numerology& grid)
{
    return complex_array({2, grid.carrier_count()}, nc::preamble(grid).data());
}

/// The kernel of preamble_sync, outside a flowgraph.
py::list find_bursts(const nc::numerology& grid, const complex_array& samples)
{
    nc::dsp::burst_detector detector(grid, nc::preamble(grid));
    py::list found;
    for (const auto& mark : kernel_marks(detector, samples, false))
        found.append(py::make_tuple(mark.start, mark.cfo));
    return found;
}

void add_preamble_sync(py::module_& module)
{
    module.def(
        "preamble", &preamble, "grid"_a,
        "Return the carriers of the training symbols that preamble_sync finds, shape (2, K).");
    module.def("find_bursts", &find_bursts, "grid"_a, "samples"_a);

    py::class_<nc::preamble_sync, gr::block, gr::basic_block, nc::preamble_sync::sptr>(
        module, "preamble_sync", "Finds bursts by their training symbols, and tags timing and CFO.")
        .def(py::init(py::overload_cast<const nc::numerology&, int>(&nc::preamble_sync::make)),
             "grid"_a, "antennas"_a = 1);
}

const binding preamble_sync_names(add_preamble_sync);

} // namespace
