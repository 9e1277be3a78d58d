// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "dsp/core/require.h"
#include "dsp/transmit/symbol_kernels.h"

#include <gnuradio/ncontinuous/modulator.h>
#include <gnuradio/ncontinuous/smooth_adder.h>

namespace {

/// Runs a kernel over whole symbols, outside a flowgraph.
template <typename Kernel>
complex_array process(Kernel& kernel, const complex_array& input)
{
    const size_t size = input.size(), width = kernel.grid().carrier_count();
    const size_t symbols = Kernel::takes_carriers ? size / width : kernel.symbols_in(size);
    nc::require(size == (Kernel::takes_carriers ? symbols * width : kernel.span(symbols)),
                "the input ends inside a symbol, after ", size, " values");
    complex_array output(static_cast<py::ssize_t>(kernel.extra_room() + kernel.span(symbols)));
    size_t count = 0;
    {
        const py::gil_scoped_release unlocked;
        count = kernel.process(input.data(), symbols, output.mutable_data());
    }
    output.resize({count}, false);
    return output;
}

template <typename Kernel>
py::class_<Kernel> bind_kernel(py::module_& module, const char* name)
{
    return py::class_<Kernel>(module, name)
        .def("process", &process<Kernel>)
        .def("begin_burst", [](Kernel& kernel) { kernel.begin_burst(); })
        .def("flush",
             [](Kernel& kernel) {
                 complex_array samples(static_cast<py::ssize_t>(kernel.held()));
                 kernel.flush(samples.mutable_data());
                 return samples;
             })
        .def("tail", [](Kernel& kernel) {
            complex_array samples(kernel.length());
            kernel.tail(samples.mutable_data());
            return samples;
        });
}

void add_transmit(py::module_& module)
{
    py::class_<nc::modulator, gr::block, gr::basic_block, nc::modulator::sptr>(
        module, "modulator",
        "Vectors of carriers in, samples out: inverse FFT, cyclic prefix and smooth signal.")
        .def(py::init(&nc::modulator::make), "grid"_a, "smoother"_a, "len_tag_key"_a = "",
             "scale"_a = 1.0F, "pad_len"_a = 0, "lead_len"_a = 0)
        .def("set_smoother", &nc::modulator::set_smoother, "smoother"_a);

    py::class_<nc::smooth_adder, gr::block, gr::basic_block, nc::smooth_adder::sptr>(
        module, "smooth_adder", "Adds the smooth signal to symbol-aligned CP-OFDM samples.")
        .def(py::init(&nc::smooth_adder::make), "grid"_a, "smoother"_a, "len_tag_key"_a = "",
             "pad_len"_a = 0)
        .def("set_smoother", &nc::smooth_adder::set_smoother, "smoother"_a);

    bind_kernel<nc::dsp::symbol_modulator>(module, "ModulatorKernel")
        .def(py::init<const nc::numerology&, const nc::smoother&, float>(), "grid"_a, "smoother"_a,
             "scale"_a = 1.0F);
    bind_kernel<nc::dsp::symbol_adder>(module, "AdderKernel")
        .def(py::init<const nc::numerology&, const nc::smoother&>(), "grid"_a, "smoother"_a);
}

const binding transmit_names(add_transmit);

} // namespace
