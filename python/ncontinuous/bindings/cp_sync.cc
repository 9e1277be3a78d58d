// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels.h"

#include "dsp/sync/cp_tracker.h"

#include <gnuradio/ncontinuous/cp_sync.h>

namespace {

using nc::dsp::cp_estimator;
using nc::dsp::cp_tracker;

nc::smoother or_plain(const py::object& smoother, const nc::numerology& grid)
{
    if (smoother.is_none())
        return nc::smoother(grid);
    py::detail::make_caster<nc::smoother> caster;
    if (!caster.load(smoother, false))
        throw py::type_error("smoother must be a Smoother or None, not " +
                             std::string(py::repr(smoother)));
    return *caster.value;
}

py::list track(cp_tracker& tracker, const complex_array& samples, bool last)
{
    py::list marks;
    for (const auto& mark : kernel_marks(tracker, samples, last))
        marks.append(py::make_tuple(mark.offset, mark.cfo));
    return marks;
}

void add_cp_sync(py::module_& module)
{
    py::class_<nc::cp_sync, gr::block, gr::basic_block, nc::cp_sync::sptr>(
        module, "cp_sync", "Tags symbol_start and cfo on CP-OFDM samples, from the cyclic prefix.")
        .def(py::init([](const nc::numerology& grid, const py::object& smoother, int averaging) {
                 return nc::cp_sync::make(grid, or_plain(smoother, grid), averaging);
             }),
             "grid"_a, "smoother"_a = py::none(), "averaging"_a = nc::cp_sync::default_averaging);

    py::class_<cp_estimator>(module, "CpEstimator")
        .def(py::init([](const nc::numerology& grid, const py::object& smoother) {
                 return cp_estimator(grid, or_plain(smoother, grid));
             }),
             "grid"_a, "smoother"_a = py::none())
        .def("estimate", [](cp_estimator& estimator, const complex_array& samples) {
            const auto found = estimator.estimate(samples.data(), samples.size());
            return py::make_tuple(found.start, found.cfo, found.fit);
        });

    py::class_<cp_tracker>(module, "CpTracker")
        .def(py::init([](const nc::numerology& grid, const py::object& smoother, int averaging) {
                 return cp_tracker(grid, or_plain(smoother, grid), averaging);
             }),
             "grid"_a, "smoother"_a = py::none(), "averaging"_a = nc::cp_sync::default_averaging)
        .def("process", &track, "samples"_a, "last"_a = false)
        .def_property_readonly("settled", &cp_tracker::pulled)
        .def("finish", [](cp_tracker& tracker) { return track(tracker, complex_array(0), true); });
}

const binding cp_sync_names(add_cp_sync);

} // namespace
