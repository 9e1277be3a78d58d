// SPDX-License-Identifier: GPL-3.0-or-later
// Loads a saved smoother, and writes 2000 smoothed QPSK symbols to a file.
#include <gnuradio/blocks/file_sink.h>
#include <gnuradio/blocks/vector_source.h>
#include <gnuradio/ncontinuous/modulator.h>
#include <gnuradio/top_block.h>

#include <iostream>
#include <random>

namespace nc = gr::ncontinuous;

int main(int argc, char** argv)
try {
    if (argc != 3) {
        std::cerr << "usage: modulate SMOOTHER.json OUTPUT.cf32\n";
        return 2;
    }
    const auto smoother = nc::smoother::load(argv[1]);
    const nc::numerology& grid = smoother.grid();

    std::mt19937 random;
    std::vector<gr_complex> carriers(2000 * grid.carriers().size());
    for (gr_complex& value : carriers)
        value = {random() % 2 ? 1.0F : -1.0F, random() % 2 ? 1.0F : -1.0F};

    const auto source = gr::blocks::vector_source_c::make(carriers, false, grid.carrier_count());
    const auto modulator = nc::modulator::make(grid, smoother);
    const auto sink = gr::blocks::file_sink::make(sizeof(gr_complex), argv[2]);
    const auto flowgraph = gr::make_top_block("modulate");
    flowgraph->connect(source, 0, modulator, 0);
    flowgraph->connect(modulator, 0, sink, 0);
    flowgraph->run();
    return 0;
} catch (const std::exception& error) {
    std::cerr << "modulate: " << error.what() << '\n';
    return 1;
}
