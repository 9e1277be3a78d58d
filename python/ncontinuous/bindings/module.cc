// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "blocks/scheduling.h"
#include "dsp/core/simd.h"

std::vector<binding::function>& binding::all()
{
    static std::vector<function> functions;
    return functions;
}

PYBIND11_MODULE(_native, module)
{
    py::module_::import("gnuradio.gr"); // registers the base classes of the blocks
    module.attr("VERSION") = NCONTINUOUS_VERSION;
    module.def("simd_level", &nc::dsp::simd::active_name);
    // GNU Radio does not tell a Python block that its input or its output has ended.
    module.def("_input_ended", [](const gr::basic_block_sptr& block) {
        return nc::input_ended(dynamic_cast<const gr::block&>(*block));
    });
    module.def("_output_ended", [](const gr::basic_block_sptr& block) {
        return nc::output_ended(dynamic_cast<const gr::block&>(*block));
    });
    for (const binding::function bind : binding::all())
        bind(module);
}
