// SPDX-License-Identifier: GPL-3.0-or-later
// Checks, presets and the smoother file are written once, in C++, and serve Python too.
#include "bindings.h"

#include "dsp/transmit/notch_design.h"

namespace {

py::tuple fields(const nc::numerology& grid)
{
    return py::make_tuple(grid.fft_len(), grid.cp_pattern(), grid.carriers(), grid.samp_rate());
}

py::tuple fields(const nc::smoother& smoother)
{
    return py::make_tuple(
        fields(smoother.grid()),
        complex_array({smoother.length(), smoother.rank()}, smoother.q().data()),
        complex_array({smoother.rank(), smoother.grid().carrier_count()}, smoother.c().data()),
        smoother.label(), smoother.before());
}

void add_values(py::module_& module)
{
    module.def("preset",
               [](const std::string& name) { return fields(nc::numerology::preset(name)); });
    module.def("describe", [](const nc::numerology& grid) { return grid.describe(); });
    module.def("require_grid", [](const nc::smoother& smoother, const nc::numerology& grid) {
        smoother.require_grid(grid);
    });
    module.def("smoother_json", [](const nc::smoother& smoother) { return smoother.to_json(); });
    module.def("load_smoother",
               [](const std::string& path) { return fields(nc::smoother::load(path)); });
    module.attr("NOTCH_GUARD") = nc::dsp::notch_guard;
    module.def("notched",
               [](const nc::smoother& base, const std::vector<std::pair<double, double>>& bands,
                  const std::vector<int>& silent) {
                   std::vector<nc::dsp::notch> notches(bands.size());
                   for (size_t i = 0; i < bands.size(); ++i)
                       notches[i] = {bands[i].first, bands[i].second};
                   return fields(nc::dsp::notched(base, notches, silent));
               });
}

const binding values_names(add_values);

} // namespace
