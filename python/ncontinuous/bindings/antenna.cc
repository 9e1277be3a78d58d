// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "blocks/quantizer.h"
#include "dsp/core/require.h"
#include "dsp/transmit/burst_leveller.h"
#include "dsp/transmit/level.h"
#include "dsp/transmit/predistortion_filter.h"
#include "dsp/transmit/shaped_rounding.h"

#include <gnuradio/ncontinuous/peak_reducer.h>

#include <pybind11/functional.h>

namespace {

using values = std::vector<std::complex<float>>;

values listed(const complex_array& array)
{
    return {array.data(), array.data() + array.size()};
}

/// The inverse in a calibration's file, or in a Python Calibration. None only limits.
nc::predistortion inverse_of(py::object calibration)
{
    if (calibration.is_none())
        return {};
    if (!py::hasattr(calibration, "inverse"))
        calibration = py::module_::import("gnuradio.ncontinuous._antenna")
                          .attr("Calibration")
                          .attr("load")(calibration);
    const py::object curve = calibration.attr("inverse");
    nc::predistortion inverse{
        listed(curve.attr("gains").cast<complex_array>()), curve.attr("top").cast<float>(), {}};
    for (const py::handle term : curve.attr("terms"))
        inverse.terms.push_back({term.attr("signal_delay").cast<int>(),
                                 term.attr("envelope_delay").cast<int>(),
                                 listed(term.attr("coefficients").cast<complex_array>())});
    return inverse;
}

void add_blocks(py::module_& module)
{
    py::class_<nc::peak_reducer, gr::sync_block, gr::block, gr::basic_block,
               nc::peak_reducer::sptr>(module, "peak_reducer",
                                       "Vectors of carriers in and out, changed for lower peaks.")
        .def(py::init(&nc::peak_reducer::make), "grid"_a, "smoother"_a, "max_evm_db"_a,
             "len_tag_key"_a = "", "keep"_a = std::vector<int>());

    py::class_<nc::quantizer, gr::sync_block, gr::block, gr::basic_block, nc::quantizer::sptr>(
        module, "quantizer", "Rounds samples to a DAC's steps, and shapes the noise.")
        .def(py::init([](int bits, const complex_array& taps, std::optional<double> full_scale) {
                 return nc::quantizer::make(bits, listed(taps), full_scale);
             }),
             "bits"_a, "taps"_a = py::tuple(), "full_scale"_a = py::none())
        .def("clipped", &nc::quantizer::clipped)
        .def(
            "set_taps",
            [](nc::quantizer& block, const complex_array& taps,
               const std::vector<std::pair<double, double>>& notches) {
                block.set_taps(listed(taps), notches);
            },
            "taps"_a, "notches"_a)
        .def("_set_designer", &nc::set_tap_designer, "designer"_a);

    py::class_<nc::predistorter, gr::block, gr::basic_block, nc::predistorter::sptr>(
        module, "predistorter",
        "Undoes an amplifier, given the file that `ncontinuous calibrate` saved.")
        .def(py::init([](const py::object& calibration) {
                 return nc::predistorter::make(inverse_of(calibration));
             }),
             "calibration"_a);
}

void add_kernels(py::module_& module)
{
    using namespace nc::dsp;
    module.def("safe_level_db", &safe_level_db, "smoother"_a);
    module.def("peak_threshold", &peak_reduction::threshold, "max_evm_db"_a);

    py::class_<burst_leveller>(module, "LevellerKernel")
        .def(py::init<const nc::smoother&, std::optional<double>>(), "smoother"_a, "level_db"_a)
        .def("level_db", &burst_leveller::level_db, "max_evm_db"_a)
        .def(
            "burst",
            [](burst_leveller& kernel, const complex_array& carriers, double max_evm_db) {
                const py::ssize_t count = kernel.carrier_count();
                nc::require(carriers.ndim() == 2 && carriers.shape(1) == count,
                            "the carriers must have the shape (symbols, ", count, ")");
                complex_array levelled({carriers.shape(0), count}, carriers.data());
                kernel.begin(levelled.shape(0), max_evm_db);
                for (py::ssize_t i = 0; i < levelled.shape(0); ++i)
                    kernel.process(levelled.mutable_data(i));
                return levelled;
            },
            "carriers"_a, "max_evm_db"_a);

    py::class_<shaped_rounding>(module, "QuantizerKernel")
        .def(py::init([](int bits, const complex_array& taps, std::optional<double> full_scale) {
                 return shaped_rounding(bits, listed(taps), full_scale);
             }),
             "bits"_a, "taps"_a = py::tuple(), "full_scale"_a = py::none())
        .def("clipped", &shaped_rounding::clipped)
        .def("process", [](shaped_rounding& kernel, const complex_array& samples) {
            complex_array rounded(samples.size());
            kernel.process(samples.data(), rounded.mutable_data(), samples.size());
            return rounded;
        });

    py::class_<predistortion_filter>(module, "PredistorterKernel")
        .def(py::init([](const py::object& calibration) {
                 return predistortion_filter(inverse_of(calibration));
             }),
             "calibration"_a)
        .def("burst", [](predistortion_filter& kernel, const complex_array& samples) {
            complex_array drive(samples.size());
            std::complex<float>* out = drive.mutable_data();
            kernel.flush(out + kernel.process(samples.data(), out, samples.size()));
            return drive;
        });
}

const binding blocks(add_blocks);
const binding kernels(add_kernels);

} // namespace
