// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels.h"

#include "dsp/rate/rate_converter.h"

#include <gnuradio/ncontinuous/from_device.h>
#include <gnuradio/ncontinuous/to_device.h>

namespace {

using kernel = nc::dsp::rate_converter;

/// Takes the next samples of a stream. After the last, the kernel is ready for another stream.
complex_array convert(kernel& converter, const complex_array& input, bool last)
{
    const int64_t most = converter.output_len(converter.pushed() + input.size());
    complex_array output = kernel_output(converter, input, last, most - converter.pulled());
    if (last)
        converter.restart();
    return output;
}

template <kernel::direction Way>
kernel make_converter(const nc::numerology& grid, double device_rate, double offset_hz)
{
    return {Way, grid, device_rate, offset_hz};
}

void add_device_rate(py::module_& module)
{
    py::class_<nc::to_device, gr::block, gr::basic_block, nc::to_device::sptr>(
        module, "to_device", "From the grid's rate to a device's rate and offset.")
        .def(py::init(&nc::to_device::make), "grid"_a, "device_rate"_a, "offset_hz"_a = 0.0,
             "len_tag_key"_a = "")
        .def("burst_len", &nc::to_device::burst_len, "samples"_a);

    py::class_<nc::from_device, gr::block, gr::basic_block, nc::from_device::sptr>(
        module, "from_device", "From a device's rate and offset to the grid's rate.")
        .def(py::init(&nc::from_device::make), "grid"_a, "device_rate"_a, "offset_hz"_a = 0.0);

    py::class_<kernel>(module, "RateKernel")
        .def_static("to_device", &make_converter<kernel::to_device>, "grid"_a, "device_rate"_a,
                    "offset_hz"_a = 0.0)
        .def_static("from_device", &make_converter<kernel::from_device>, "grid"_a, "device_rate"_a,
                    "offset_hz"_a = 0.0)
        .def("process", &convert, "samples"_a, "last"_a = false)
        .def("output_len", &kernel::output_len, "samples"_a)
        .def_property_readonly("delay", &kernel::delay);
}

const binding device_rate_names(add_device_rate);

} // namespace
