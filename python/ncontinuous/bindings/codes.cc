// SPDX-License-Identifier: GPL-3.0-or-later
// The codes and the frame without a flowgraph, for the simulation, the tests and the benchmarks.
#include "bindings.h"

#include "dsp/core/require.h"
#include "dsp/fec/ldpc/ldpc_code.h"
#include "dsp/frame/crc.h"
#include "dsp/frame/evm_budget.h"
#include "dsp/frame/frame_decoder.h"
#include "dsp/frame/frame_encoder.h"

namespace {

namespace dsp = nc::dsp;
using float_array = py::array_t<float, py::array::c_style | py::array::forcecast>;
using byte_array = py::array_t<uint8_t, py::array::c_style>;

int checked_len(py::ssize_t bytes, int extra = 0)
{
    constexpr int most = dsp::frame_header::max_payload_len;
    nc::require(bytes > extra && bytes <= most + extra, "a packet must have ", 1 + extra, " to ",
                most + extra, " bytes, not ", bytes);
    return static_cast<int>(bytes);
}

std::unique_ptr<dsp::code> make_code(const std::string& mcs, int points)
{
    nc::require(points > 0 && points <= 1 << 16, "points must be 1 to 65536, not ", points);
    auto code = dsp::mcs::parse(mcs).make_code(points);
    nc::require(code != nullptr, "'", mcs, "' has no code");
    return code;
}

byte_array encode(dsp::code& code, const byte_array& data)
{
    const int bytes = checked_len(data.size(), dsp::crc_len);
    byte_array bits(code.coded_len(bytes));
    code.encode(data.data(), bytes, bits.mutable_data());
    return bits;
}

/// Decodes each row.
byte_array decode(dsp::code& code, const float_array& llrs, int bytes)
{
    const int length = code.coded_len(checked_len(bytes, dsp::crc_len));
    nc::require(llrs.ndim() == 2 && llrs.shape(1) == length, "give rows of ", length, " llrs");
    byte_array data({llrs.shape(0), py::ssize_t{bytes}});
    for (py::ssize_t row = 0; row < llrs.shape(0); ++row)
        code.decode(llrs.data(row), bytes, data.mutable_data(row));
    return data;
}

/// Returns the frame's symbols, with the carriers in the grid's order.
complex_array encode_frame(dsp::frame_encoder& encoder, const std::string& mcs,
                           const byte_array& payload, int pilot_spacing,
                           const std::vector<std::pair<int, int>>& notches)
{
    encoder.load(dsp::mcs::parse(mcs), payload.data(), checked_len(payload.size()),
                 {pilot_spacing, notches});
    complex_array symbols({py::ssize_t{encoder.symbols_left()},
                           static_cast<py::ssize_t>(encoder.layout().carriers.size())});
    for (py::ssize_t row = 0; encoder.symbols_left() > 0; ++row)
        encoder.next(symbols.mutable_data(row));
    return symbols;
}

/// Takes a row for each data symbol. Returns whether the CRC holds, and the payload as it was
/// decoded, which is empty if the header was lost.
std::pair<bool, byte_array> decode_frame(dsp::frame_decoder& decoder, const complex_array& points,
                                         const float_array& variances)
{
    using result = dsp::frame_decoder::result;
    const int width = decoder.layout().data_count();
    nc::require(points.ndim() == 2 && points.shape(1) == width && variances.size() == points.size(),
                "give rows of ", width, " points, and as many variances");
    const py::ssize_t rows = points.shape(0);
    result outcome = result::pending;
    {
        const py::gil_scoped_release unlocked;
        decoder.restart();
        dsp::equalized symbol;
        symbol.resize(width);
        for (py::ssize_t row = 0;
             row < rows && outcome < result::bad_header && decoder.width() == width; ++row) {
            std::copy_n(points.data(row), width, symbol.points.begin());
            for (int i = 0; i < width; ++i)
                symbol.snr[i] = 1 / variances.data()[row * width + i];
            outcome = decoder.push(symbol);
        }
    }
    if (outcome <= result::bad_header)
        return {false, byte_array(0)};
    return {outcome == result::delivered,
            byte_array(decoder.header().payload_len, decoder.payload())};
}

void add_codes(py::module_& module)
{
    py::dict schemes;
    for (const dsp::mcs scheme : dsp::mcs::all())
        schemes[scheme.name().c_str()] = py::make_tuple(scheme.bits(), scheme.rate());
    module.attr("_SCHEMES") = schemes; // from name to bits in a point, and the code's rate
    module.def("needed_snr_db",
               [](const std::string& mcs) { return dsp::needed_snr_db(dsp::mcs::parse(mcs)); });
    module.def("_require_mcs", [](const std::string& name) { dsp::mcs::parse(name); });

    py::class_<dsp::code>(module, "_Code")
        .def(py::init(&make_code), "mcs"_a, "points"_a)
        .def("encode", &encode, "data"_a)
        .def("decode", &decode, "llrs"_a, "size"_a)
        .def("iterations",
             [](dsp::code& code) { return dynamic_cast<dsp::ldpc_code&>(code).iterations(); });

    using layout = dsp::frame_layout;
    py::class_<layout>(module, "_FrameLayout")
        .def(py::init<const nc::numerology&>(), "grid"_a)
        .def_readonly_static("training_len", &layout::training_len)
        .def("pilot_spacing_for", &layout::pilot_spacing_for)
        .def_readonly("training", &layout::training)
        .def_readonly("reference", &layout::reference)
        .def_readonly("pilots", &layout::pilots)
        .def_readonly("data_carriers", &layout::data_carriers)
        .def_readonly("interval", &layout::interval)
        .def_readonly("pilot_signs", &layout::pilot_signs);
    py::class_<dsp::frame_encoder>(module, "_FrameEncoder")
        .def(py::init<const nc::numerology&>(), "grid"_a)
        .def("encode", &encode_frame, "mcs"_a, "payload"_a, "pilot_spacing"_a = 0,
             "notches"_a = py::tuple());
    py::class_<dsp::frame_decoder>(module, "_FrameDecoder")
        .def(py::init<const layout&>(), "layout"_a)
        .def("decode", &decode_frame, "points"_a, "variances"_a);
}

const binding codes_names(add_codes);

} // namespace
