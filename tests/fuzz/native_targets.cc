// SPDX-License-Identifier: GPL-3.0-or-later
// libFuzzer's way into the C++ that reads outside data. NCONTINUOUS_FUZZ names the target.
#include "check.h"

#include "dsp/frame/crc.h"
#include "dsp/frame/frame_encoder.h"
#include "dsp/frame/frame_receiver.h"
#include "dsp/front/band_cleaner.h"
#include "dsp/sync/burst_detector.h"

#include <gnuradio/ncontinuous/smoother.h>

#include <sys/mman.h>
#include <unistd.h>

#include <cstring>
#include <map>

namespace {

namespace nc = gr::ncontinuous;
namespace dsp = nc::dsp;
using bytes = std::vector<uint8_t>;

const nc::numerology& grid()
{
    static const nc::numerology wifi = nc::numerology::preset("wifi");
    return wifi;
}

/// Six bytes as a header, and up to 64 as its extension. They also choose a true frame, and each
/// further six spoil one value.
void frame(const bytes& input)
{
    dsp::frame_header::bytes packed{};
    std::copy_n(input.begin(), std::min(input.size(), packed.size()), packed.begin());
    if (const auto header = dsp::frame_header::unpack(packed))
        CHECK(header->pack() == packed);

    static dsp::frame_encoder encoder(grid());
    static dsp::frame_decoder decoder(encoder.layout());
    const dsp::frame_layout& layout = encoder.layout();
    bytes extension = input;
    extension.resize(std::min<size_t>(input.size(), 64) + 2);
    dsp::append_crc(extension.data(), static_cast<int>(extension.size()) - 2, 2);
    dsp::frame_header extended{{}, 1, 0, {}, 4};
    if (extended.unpack_extension(extension, layout.carriers) &&
        layout.fault(extended.options).empty())
        CHECK(layout.map(extended).data_count() >= 8);

    const bytes payload(1 + (packed[1] | packed[2] << 8) % 1200, packed[3]);
    encoder.load(dsp::mcs::all()[packed[0] % dsp::mcs::all().size()], payload.data(),
                 static_cast<int>(payload.size()));
    std::vector<dsp::cfloat> points;
    std::vector<dsp::cfloat> carriers(layout.carriers.size());
    for (int symbol = -dsp::frame_layout::training_len; encoder.symbols_left() > 0; ++symbol) {
        encoder.next(carriers.data());
        for (const int k : layout.data_carriers)
            if (symbol > 0 && symbol % layout.interval != 0)
                points.push_back(carriers[layout.rank(k)]);
    }
    std::vector<float> snr(points.size(), std::exp2(static_cast<float>(packed[4] % 32)));
    for (size_t i = 6; i + 6 <= input.size(); i += 6) {
        const size_t place = (input[i] | input[i + 1] << 8) % (3 * points.size());
        float& value = place % 3 == 2 ? snr[place / 3] : dsp::floats(&points[place / 3])[place % 3];
        std::memcpy(&value, &input[i + 2], sizeof value);
    }

    using result = dsp::frame_decoder::result;
    result outcome = result::pending;
    decoder.restart();
    const size_t width = layout.data_count();
    for (size_t i = 0; i < points.size() && outcome < result::bad_header &&
                       decoder.width() == layout.data_count();
         i += width)
        outcome = decoder.push({{&points[i], &points[i] + width}, {&snr[i], &snr[i] + width}});
    if (outcome == result::delivered || input.size() < 12)
        CHECK(outcome == result::delivered &&
              std::equal(payload.begin(), payload.end(), decoder.payload()));
}

/// Floats from the air, through every kernel of packet_rx.
void samples(const bytes& input)
{
    const auto count = static_cast<int>(input.size() / sizeof(dsp::cfloat));
    std::vector<dsp::cfloat> heard(count + 1);
    std::vector<dsp::cfloat> clean(count + 1);
    std::copy_n(input.begin(), count * sizeof(dsp::cfloat),
                reinterpret_cast<uint8_t*>(heard.data()));
    dsp::band_cleaner front(grid());
    int cleaned = 0;
    for (int read = 0; read < count || front.ready();)
        if (front.ready())
            cleaned += front.pull(&clean[cleaned], count + 1 - cleaned);
        else
            read += front.push(&heard[read], count - read);
    for (front.flush(); front.ready();)
        cleaned += front.pull(&clean[cleaned], count + 1 - cleaned);
    CHECK(cleaned == count);

    static const dsp::frame_layout layout(grid());
    static dsp::frame_receiver receiver(grid(), 1);
    dsp::burst_detector detector(grid(), layout.training_symbols(grid().carriers()));
    for (int read = 0; read < count || detector.ready();)
        if (detector.ready())
            detector.pull({heard.data()}, count);
        else
            read += detector.push({&clean[read]}, count - read);
    for (const auto& burst : detector.take_marks()) {
        int next = static_cast<int>(std::max<int64_t>(burst.start, 0));
        receiver.start(burst.cfo);
        if (receiver.push({clean.data()}, next, count) == dsp::frame_receiver::result::delivered)
            receiver.report();
    }
}

std::optional<nc::smoother> loaded(const std::string& text)
{
    static const int file = memfd_create("smoother", 0);
    CHECK(ftruncate(file, 0) == 0 &&
          pwrite(file, text.data(), text.size(), 0) == static_cast<ssize_t>(text.size()));
    try {
        return nc::smoother::load("/proc/self/fd/" + std::to_string(file));
    } catch (const std::invalid_argument&) {
        return std::nullopt;
    }
}

/// What loads must save, and load again as it was.
void smoother(const bytes& input)
{
    if (const auto first = loaded({input.begin(), input.end()})) {
        const auto second = loaded(first->to_json());
        CHECK(second && second->q() == first->q() && second->c() == first->c());
    }
}

} // namespace

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size)
{
    static const auto target = std::map<std::string, void (*)(const bytes&)>{
        {"frame", frame},
        {"samples", samples},
        {"smoother", smoother}}.at(getenv("NCONTINUOUS_FUZZ"));
    target({data, data + size});
    return 0;
}
