// SPDX-License-Identifier: GPL-3.0-or-later
// What smoothing other software's signals needs beside NumPy.
#include "bindings.h"

#include "blocks/scheduling.h"
#include "dsp/spectrum/spectrum_sum.h"

namespace {

template <typename T>
py::array_t<T> copy_of(const std::vector<T>& values)
{
    return py::array_t<T>(static_cast<py::ssize_t>(values.size()), values.data());
}

void add_smooth(py::module_& module)
{
    using nc::dsp::spectrum_sum;
    py::class_<spectrum_sum>(module, "SpectrumSum")
        .def(py::init<std::vector<float>, int, int>(), "window"_a, "hop"_a, "bins"_a)
        .def("add", [](spectrum_sum& sum,
                       const complex_array& samples) { sum.add(samples.data(), samples.size()); })
        .def("skip", &spectrum_sum::skip)
        .def("segments", &spectrum_sum::segments)
        .def("total", [](const spectrum_sum& sum) { return copy_of(sum.total()); })
        .def("pending", [](const spectrum_sum& sum) { return copy_of(sum.pending()); });

    // GNU Radio does not tell a Python block that its input has ended, so it could never flush.
    module.def("_input_ended", [](const gr::basic_block_sptr& block) {
        return nc::input_ended(dynamic_cast<const gr::block&>(*block));
    });
}

const binding smooth_names(add_smooth);

} // namespace
