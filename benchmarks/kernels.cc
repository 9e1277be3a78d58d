// SPDX-License-Identifier: GPL-3.0-or-later
// Kernels with no scheduler around them, and their peers.
#include "bench.h"

#include "dsp/fec/convolutional.h"
#include "dsp/transmit/symbol_kernels.h"

#include <gnuradio/fec/cc_decoder.h>

#include <fftw3.h>

namespace {

namespace dsp = nc::dsp;

/// The limit: FFTW with its best measured plan, on data that never leaves the cache.
py::cpp_function fftw_loop(int size, int count)
{
    auto data = std::make_shared<dsp::buffer<dsp::cfloat>>(2 * size);
    auto* in = reinterpret_cast<fftwf_complex*>(data->data());
    const std::shared_ptr<fftwf_plan_s> plan(
        fftwf_plan_dft_1d(size, in, in + size, FFTW_BACKWARD, FFTW_MEASURE), fftwf_destroy_plan);
    return py::cpp_function([data, plan, count] {
        for (int i = 0; i < count; ++i)
            fftwf_execute(plan.get());
    });
}

py::cpp_function modulator_loop(const nc::smoother& smoother, const complex_array& symbols,
                                int count)
{
    auto kernel = std::make_shared<dsp::symbol_modulator>(smoother.grid(), smoother, 1);
    return py::cpp_function([kernel, symbols, count] {
        constexpr int batch = 8;
        dsp::buffer<dsp::cfloat> samples(kernel->span(batch + 1));
        for (int i = 0; i < count; i += batch)
            kernel->process(symbols.data(i % (symbols.shape(0) - batch)), batch, samples.data());
    });
}

std::vector<uint8_t> coded_bits(const std::string& payload)
{
    const auto bytes = static_cast<int>(payload.size());
    dsp::convolutional_code code(1);
    std::vector<uint8_t> bits(code.coded_len(bytes));
    code.encode(reinterpret_cast<const uint8_t*>(payload.data()), bytes, bits.data());
    return bits;
}

// Both return the bytes of the last block that they decoded.

py::cpp_function viterbi_loop(const std::string& payload, int count)
{
    std::vector<dsp::llr> soft;
    for (const uint8_t bit : coded_bits(payload))
        soft.push_back(bit != 0 ? -8 : 8);
    return py::cpp_function([soft, count, bytes = static_cast<int>(payload.size())] {
        dsp::convolutional_code decoder(1);
        std::string data(bytes, 0);
        for (int i = 0; i < count; ++i)
            decoder.decode(soft.data(), bytes, reinterpret_cast<uint8_t*>(data.data()));
        return py::bytes(data);
    });
}

py::cpp_function stock_viterbi_loop(const std::string& payload, int count)
{
    std::vector<uint8_t> soft = coded_bits(payload);
    for (uint8_t& value : soft)
        value = value != 0 ? 128 + 24 : 128 - 24;
    const int bits = 8 * static_cast<int>(payload.size());
    const auto decoder =
        gr::fec::code::cc_decoder::make(bits, 7, 2, {109, 79}, 0, -1, CC_TERMINATED);
    return py::cpp_function([soft, count, bits, decoder]() mutable {
        std::vector<uint8_t> decoded(bits);
        for (int i = 0; i < count; ++i)
            decoder->generic_work(soft.data(), decoded.data());
        std::string data(bits / 8, 0);
        for (int i = 0; i < bits; ++i)
            data[i / 8] = static_cast<char>(data[i / 8] | decoded[i] << (7 - i % 8));
        return py::bytes(data);
    });
}

} // namespace

void bind_kernels(py::module_& module)
{
    module.def("fftw_loop", &fftw_loop);
    module.def("modulator_loop", &modulator_loop);
    module.def("viterbi_loop", &viterbi_loop);
    module.def("stock_viterbi_loop", &stock_viterbi_loop);
}
