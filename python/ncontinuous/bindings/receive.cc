// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "dsp/burst_detector.h"
#include "dsp/require.h"
#include "dsp/zf_equalizer.h"

#include <gnuradio/ncontinuous/preamble_sync.h>
#include <gnuradio/ncontinuous/zf_receiver.h>

namespace {

complex_array preamble(const nc::numerology& grid)
{
    return complex_array({nc::dsp::frame_layout::training_len, grid.carrier_count()},
                         nc::preamble(grid).data());
}

/// The kernel of preamble_sync, outside a flowgraph.
std::vector<std::pair<int64_t, double>> find_bursts(const nc::numerology& grid,
                                                    const complex_array& samples)
{
    const py::gil_scoped_release unlocked;
    nc::dsp::burst_detector detector(grid);
    std::deque<nc::dsp::burst> bursts;
    while (detector.end() < samples.size()) {
        const auto count = std::min<int64_t>(samples.size() - detector.end(), 1 << 30);
        detector.push(samples.data() + detector.end(), static_cast<int>(count), bursts);
    }
    std::vector<std::pair<int64_t, double>> found;
    found.reserve(bursts.size());
    for (const auto& burst : bursts)
        found.emplace_back(burst.start, burst.cfo);
    return found;
}

/// The kernel of zf_receiver on rows of samples, each a burst that starts with its reference.
complex_array zf_equalize(const nc::numerology& grid, const std::vector<gr_complex>& reference,
                          int interval, const complex_array& bursts)
{
    nc::require(bursts.ndim() == 2, "bursts must have 2 dimensions, not ", bursts.ndim());
    nc::dsp::zf_equalizer equalizer(grid, reference, interval, {}, 0, {});
    const py::ssize_t carriers = grid.carrier_count();
    complex_array data({bursts.size() / grid.fft_len(), carriers});
    py::ssize_t symbols = 0;
    {
        const py::gil_scoped_release unlocked;
        const auto length = static_cast<int>(bursts.shape(1));
        for (py::ssize_t row = 0; row < bursts.shape(0); ++row) {
            equalizer.start_burst(0);
            for (int read = 0; read < length;) {
                read += equalizer.push(bursts.data(row, read), length - read);
                if (equalizer.ready())
                    equalizer.read(data.mutable_data(symbols++), nullptr);
            }
        }
    }
    data.resize({symbols, carriers}, false);
    return data;
}

} // namespace

void bind_receive(py::module_& module)
{
    module.def(
        "preamble", &preamble, "grid"_a,
        "Return the carriers of the training symbols that preamble_sync finds, shape (2, K).");
    module.def("find_bursts", &find_bursts, "grid"_a, "samples"_a);
    module.def("zf_equalize", &zf_equalize, "grid"_a, "reference"_a, "interval"_a, "bursts"_a);

    py::class_<nc::preamble_sync, gr::block, gr::basic_block, nc::preamble_sync::sptr>(
        module, "preamble_sync", "Finds bursts by their training symbols, and tags timing and CFO.")
        .def(py::init(&nc::preamble_sync::make), "grid"_a);

    py::class_<nc::zf_receiver, gr::block, gr::basic_block, nc::zf_receiver::sptr>(
        module, "zf_receiver", "Synchronized samples in; equalized carriers and their noise out.")
        .def(py::init(&nc::zf_receiver::make), "grid"_a, "reference"_a, "interval"_a = 2,
             "pilots"_a = std::vector<int>(), "training_len"_a = 0,
             "pilot_signs"_a = std::vector<int>());
}
