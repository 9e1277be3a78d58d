// SPDX-License-Identifier: GPL-3.0-or-later
// What smoothing other software's signals needs beside NumPy.
#include "bindings.h"

#include "dsp/standards/spectrum_sum.h"
#include "dsp/standards/stream_cleaner.h"

namespace {

template <typename T>
py::array_t<T> copy_of(const std::vector<T>& values)
{
    return py::array_t<T>(static_cast<py::ssize_t>(values.size()), values.data());
}

void add_layout(py::module_& module)
{
    using nc::dsp::found_symbol, nc::dsp::symbol_layout, nc::dsp::symbol_tracker;
    py::class_<symbol_layout>(module, "SymbolLayout")
        .def(py::init([](double fft_len, std::vector<double> cps, double band) {
            // Not at import, which would then load NumPy's C interface for every flowgraph.
            [[maybe_unused]] static const bool registered = [] {
                PYBIND11_NUMPY_DTYPE(found_symbol, start, end, misfit, power, turn);
                return true;
            }();
            return symbol_layout{fft_len, std::move(cps), band};
        }))
        .def("search_len",
             [](const symbol_layout& layout) { return symbol_tracker(layout, 0).search_len(); })
        .def("evidence",
             [](const symbol_layout& layout, const complex_array& samples, int first) {
                 symbol_tracker tracker(layout, 0);
                 if (first < layout.symbol_len() || first + tracker.search_len() > samples.size())
                     throw std::invalid_argument("the search would leave the samples");
                 return tracker.search(samples.data() + first).evidence;
             })
        .def("symbols", [](const symbol_layout& layout, const complex_array& samples) {
            std::vector<found_symbol> found;
            symbol_tracker(layout, 2 * layout.symbol_len())
                .advance(samples.data(), 0, samples.size(), found);
            return copy_of(found);
        });
}

/// Returns the next stretch as a Watcher takes it, or None.
py::object clean(const py::object& self, bool ended)
{
    auto& cleaner = self.cast<nc::dsp::stream_cleaner&>();
    const int count = cleaner.ready(ended), margin = cleaner.margin();
    if (count <= 0)
        return py::none();
    complex_array out(count + 2 * margin);
    {
        auto* target = out.mutable_data();
        const py::gil_scoped_release unlocked;
        cleaner.clean(ended, target);
    }
    return py::make_tuple(complex_array(out.size(), cleaner.plain(), self), out,
                          copy_of(cleaner.symbols()), py::slice(margin, margin + count, 1));
}

void add_cleaner(py::module_& module)
{
    using nc::dsp::stream_cleaner;
    py::class_<stream_cleaner::counts>(module, "CleanerTotals")
        .def_readonly("symbols", &stream_cleaner::counts::symbols)
        .def_readonly("smoothed", &stream_cleaner::counts::smoothed)
        .def_readonly("filtered", &stream_cleaner::counts::filtered)
        .def_readonly("first_symbol", &stream_cleaner::counts::first_symbol)
        .def_readonly("turn", &stream_cleaner::counts::turn);
    py::class_<stream_cleaner>(module, "StreamCleaner")
        .def(py::init([](const nc::dsp::symbol_layout& layout, const complex_array& q,
                         const complex_array& d, int blur, std::vector<float> taps, int step,
                         bool finds) {
            const nc::dsp::cleaning_plan plan{{q.data(), q.data() + q.size()},
                                              {d.data(), d.data() + d.size()},
                                              static_cast<int>(q.shape(0)),
                                              blur,
                                              std::move(taps)};
            return std::make_unique<stream_cleaner>(layout, plan, step, finds);
        }))
        .def("fill",
             [](stream_cleaner& cleaner, const complex_array& samples) {
                 return cleaner.fill(samples.data(), samples.size());
             })
        .def("clean", &clean)
        .def("totals", &stream_cleaner::totals);
}

void add_standards(py::module_& module)
{
    add_layout(module);
    add_cleaner(module);
    using nc::dsp::spectrum_sum;
    py::class_<spectrum_sum>(module, "SpectrumSum")
        .def(py::init<std::vector<float>, int, int>(), "window"_a, "hop"_a, "bins"_a)
        .def("add", [](spectrum_sum& sum,
                       const complex_array& samples) { sum.add(samples.data(), samples.size()); })
        .def("skip", &spectrum_sum::skip)
        .def("segments", &spectrum_sum::segments)
        .def("total", [](const spectrum_sum& sum) { return copy_of(sum.total()); })
        .def("pending", [](const spectrum_sum& sum) { return copy_of(sum.pending()); });
}

const binding standards_names(add_standards);

} // namespace
