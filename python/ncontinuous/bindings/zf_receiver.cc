// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "dsp/core/require.h"
#include "dsp/equalize/equalizer.h"

#include <gnuradio/ncontinuous/zf_receiver.h>

namespace {

using nc::dsp::equalizer;

/// Returns the data carriers of the symbols that end in these samples, and their noise variances.
/// Each row of two dimensions is a burst of its own.
std::pair<complex_array, py::array_t<float>> push(equalizer& kernel, const complex_array& samples)
{
    nc::require(samples.ndim() == 1 || samples.ndim() == 2, "give 1 or 2 dimensions, not ",
                samples.ndim());
    const py::ssize_t length = samples.shape(samples.ndim() - 1);
    nc::require(length < 1 << 30, "give fewer samples at a time than ", length);
    std::vector<gr_complex> data;
    std::vector<float> variance;
    for (py::ssize_t first = 0; first < samples.size(); first += length) {
        const py::gil_scoped_release unlocked;
        if (samples.ndim() == 2)
            kernel.start_burst(0);
        const nc::dsp::streams row{samples.data() + first};
        for (int next = 0; kernel.push(row, next, static_cast<int>(length));) {
            const nc::dsp::equalized& symbol = kernel.read();
            data.insert(data.end(), symbol.points.begin(), symbol.points.end());
            for (const float snr : symbol.snr)
                variance.push_back(1 / snr);
        }
    }
    const py::ssize_t width = kernel.map().data_count();
    const std::array shape = {static_cast<py::ssize_t>(data.size()) / width, width};
    return {complex_array(shape, data.data()), py::array_t<float>(shape, variance.data())};
}

std::unique_ptr<equalizer> make_equalizer(const nc::numerology& grid,
                                          const std::vector<gr_complex>& reference, int interval,
                                          const std::vector<int>& pilots, int training_len,
                                          const std::vector<int>& signs,
                                          const std::vector<gr_complex>& preamble)
{
    nc::require(preamble.empty() || preamble.size() == reference.size(), "the preamble has ",
                preamble.size(), " values");
    return std::make_unique<equalizer>(grid, nc::dsp::resource_map(grid.carriers(), reference,
                                                                   interval, pilots, training_len,
                                                                   signs, preamble));
}

/// The kernel of zf_receiver on rows of samples, each a burst that starts with its reference.
complex_array zf_equalize(const nc::numerology& grid, const std::vector<gr_complex>& reference,
                          int interval, const complex_array& bursts)
{
    return push(*make_equalizer(grid, reference, interval, {}, 0, {}, {}), bursts).first;
}

void add_zf_receiver(py::module_& module)
{
    module.def("zf_equalize", &zf_equalize, "grid"_a, "reference"_a, "interval"_a, "bursts"_a);
    py::class_<equalizer>(module, "_ZfEqualizer")
        .def(py::init(&make_equalizer))
        .def("start_burst", &equalizer::start_burst)
        .def("push", &push);

    py::class_<nc::zf_receiver, gr::block, gr::basic_block, nc::zf_receiver::sptr>(
        module, "zf_receiver", "Synchronized samples in; equalized carriers and their noise out.")
        .def(py::init(&nc::zf_receiver::make), "grid"_a, "reference"_a, "interval"_a = 2,
             "pilots"_a = std::vector<int>(), "training_len"_a = 0,
             "pilot_signs"_a = std::vector<int>());
}

const binding zf_receiver_names(add_zf_receiver);

} // namespace
