// SPDX-License-Identifier: GPL-3.0-or-later
// What every binding needs: Python's Numerology and Smoother pass as their C++ twins.
#pragma once

#include <gnuradio/ncontinuous/smoother.h>

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <optional>

namespace py = pybind11;
namespace nc = gr::ncontinuous;
using namespace pybind11::literals;

using complex_array = py::array_t<std::complex<float>, py::array::c_style | py::array::forcecast>;

/// One at file scope adds that file's names to the module.
struct binding {
    using function = void (*)(py::module_&);

    explicit binding(function bind) { all().push_back(bind); }
    static std::vector<function>& all();
};

namespace pybind11::detail {

/// pybind11's own macro wants a default constructor, and a validated value has none.
template <typename T>
struct value_caster {
    template <typename>
    using cast_op_type = const T&;
    operator const T&() const { return *value; }
    std::optional<T> value;
};

template <>
struct type_caster<nc::numerology> : value_caster<nc::numerology> {
    static constexpr auto name = _("Numerology");

    bool load(handle grid, bool /*convert*/)
    {
        if (!hasattr(grid, "cp_pattern"))
            return false;
        value.emplace(
            grid.attr("fft_len").cast<int>(), grid.attr("cp_pattern").cast<std::vector<int>>(),
            grid.attr("carriers").cast<std::vector<int>>(), grid.attr("samp_rate").cast<double>());
        return true;
    }
};

template <>
struct type_caster<nc::smoother> : value_caster<nc::smoother> {
    static constexpr auto name = _("Smoother");

    bool load(handle smoother, bool /*convert*/)
    {
        type_caster<nc::numerology> grid;
        if (!hasattr(smoother, "q") || !grid.load(smoother.attr("grid"), false))
            return false;
        const auto matrix = [&](const char* field) {
            const auto values = smoother.attr(field).cast<complex_array>();
            return nc::smoother::matrix(values.data(), values.data() + values.size());
        };
        value.emplace(*grid.value, matrix("q"), matrix("c"),
                      smoother.attr("label").cast<std::string>(),
                      smoother.attr("before").cast<int>());
        return true;
    }
};

} // namespace pybind11::detail
