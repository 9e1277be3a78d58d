// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels.h"

#include "dsp/front/band_cleaner.h"

#include <gnuradio/ncontinuous/front_end.h>

namespace {

/// The kernel of front_end, outside a flowgraph.
complex_array clean_band(const nc::numerology& grid, const complex_array& samples)
{
    nc::dsp::band_cleaner cleaner(grid);
    return kernel_output(cleaner, samples, true, samples.size());
}

void add_front_end(py::module_& module)
{
    module.def("clean_band", &clean_band, "grid"_a, "samples"_a);

    py::class_<nc::front_end, gr::block, gr::basic_block, nc::front_end::sptr>(
        module, "front_end", "Takes neighbours, tones and the IQ image off received samples.")
        .def(py::init(&nc::front_end::make), "grid"_a);
}

const binding front_end_names(add_front_end);

} // namespace
