// SPDX-License-Identifier: GPL-3.0-or-later
// The stored recordings of each frame version decode, and so does what this build sends, with no
// Python. So a cross-build can run it.
#include "check.h"

#include <gnuradio/blocks/message_debug.h>
#include <gnuradio/blocks/vector_source.h>
#include <gnuradio/ncontinuous/from_device.h>
#include <gnuradio/ncontinuous/packet_rx.h>
#include <gnuradio/ncontinuous/packet_tx.h>
#include <gnuradio/top_block.h>

#include <filesystem>
#include <fstream>

using namespace gr::ncontinuous;
namespace fs = std::filesystem;

namespace {

constexpr size_t transfer_header_len = 20;

std::string content(const fs::path& path)
{
    std::ifstream file(path, std::ios::binary);
    return {std::istreambuf_iterator<char>(file), {}};
}

template <typename Part>
gr::basic_block_sptr player(const std::string& data)
{
    const auto* parts = reinterpret_cast<const Part*>(data.data());
    std::vector<gr_complex> samples;
    for (size_t i = 0; i < data.size() / sizeof(Part); i += 2)
        samples.emplace_back(parts[i], parts[i + 1]);
    return gr::blocks::vector_source_c::make(samples);
}

/// The packets that come out of the chain, each less its first bytes.
std::string received(std::vector<gr::basic_block_sptr> chain, size_t skipped)
{
    const auto graph = gr::make_top_block("stored");
    const auto store = gr::blocks::message_debug::make();
    chain.push_back(packet_rx::make(numerology::preset("wifi")));
    for (size_t i = 1; i < chain.size(); ++i)
        graph->connect(chain[i - 1], 0, chain[i], 0);
    graph->msg_connect(chain.back(), "out", store, "store");
    graph->run();
    std::string text;
    for (size_t i = 0; i < store->num_messages(); ++i) {
        const auto bytes = pmt::u8vector_elements(pmt::cdr(store->get_message(i)));
        text.append(bytes.begin() + static_cast<ptrdiff_t>(skipped), bytes.end());
    }
    return text;
}

} // namespace

int main() // NOLINT(bugprone-exception-escape)
{
    const numerology grid = numerology::preset("wifi");
    const std::string message = content("formats/v1/message.txt");
    int recordings = 0;
    for (const fs::path& path : fs::recursive_directory_iterator("formats"))
        if (path.extension() == ".sigmf-data" && path.stem() != "device-rate") {
            CHECK(received({player<int16_t>(content(path))}, transfer_header_len) == message);
            ++recordings;
        }
    CHECK(recordings >= 16);
    const std::string with_repair =
        received({player<int8_t>(content("formats/v2/device-rate.sigmf-data")),
                  from_device::make(grid, 25e6, 1e6)},
                 transfer_header_len);
    CHECK(with_repair.substr(0, message.size()) == message);

    for (const char* mcs : {"qpsk", "16qam-1/2", "256qam-ldpc-5/6"}) {
        const auto sender = packet_tx::make(grid, smoother::load("formats/v1/smoother.json"), mcs);
        sender->send({message.begin(), message.end()});
        sender->finish();
        CHECK(received({sender}, 0) == message);
    }
}
