// SPDX-License-Identifier: GPL-3.0-or-later
// Frames with random options and random damage, on several antennas, against the frame receiver.
#include "check.h"

#include "dsp/frame/frame_encoder.h"
#include "dsp/frame/frame_receiver.h"

#include <numeric>

using namespace gr::ncontinuous;
using dsp::cfloat;
using result = dsp::frame_receiver::result;

namespace {

dsp::frame_options random_options(dice& random, const dsp::frame_layout& layout)
{
    dsp::frame_options options{random.one_in(2) ? 0 : random.between(2, 20), {}};
    for (int count = random.between(0, 4); count > 0; --count) {
        const int low = random.between(layout.carriers.front(), layout.carriers.back());
        options.notches.emplace_back(low, low + random.between(0, layout.data_count() / 5));
    }
    return layout.fault(options).empty() ? options : dsp::frame_options();
}

std::vector<cfloat> modulated(const numerology& grid, dsp::frame_encoder& encoder)
{
    dsp::fft inverse(grid.fft_len(), dsp::fft::inverse);
    const dsp::carrier_map bins(grid.fft_len(), grid.carriers());
    std::vector<cfloat> samples, carriers(grid.carrier_count());
    for (int symbol = 0; encoder.symbols_left() > 0; ++symbol) {
        encoder.next(carriers.data());
        bins.to_bins(carriers.data(), 1, inverse.in());
        inverse.execute();
        const cfloat* end = inverse.out() + grid.fft_len();
        samples.insert(samples.end(), end - grid.cp_len(symbol), end);
        samples.insert(samples.end(), inverse.out(), end);
    }
    return samples;
}

void damage(dice& random, std::vector<cfloat>& samples)
{
    const int last = static_cast<int>(samples.size()) - 1;
    const auto noise = static_cast<float>(random.between(0, 8));
    for (cfloat& sample : samples)
        sample += noise * cfloat(random.gaussian(), random.gaussian());
    for (int count = random.between(0, 3); count > 0; --count)
        samples[random.between(0, last)] = {random.awkward(), random.awkward()};
    if (random.one_in(4))
        std::fill(samples.begin() + random.between(0, last), samples.end(), 0);
}

void only_damage_loses_a_frame(dice& random, const numerology& grid, int antennas)
{
    dsp::frame_encoder encoder(grid);
    dsp::frame_receiver receiver(grid, antennas);
    receiver.keep_channels();
    int lost = 0;
    for (int trial = 0; trial < 60; ++trial) {
        const auto payload = random.bytes(random.between(1, random.one_in(20) ? 2000 : 150));
        encoder.load(dsp::mcs::all()[random.between(0, 53)], payload.data(),
                     static_cast<int>(payload.size()), random_options(random, encoder.layout()));
        std::vector<std::vector<cfloat>> heard(antennas, modulated(grid, encoder));
        const bool damaged = trial % 2 == 0;
        dsp::streams streams;
        for (auto& samples : heard) {
            samples.resize(samples.size() + grid.fft_len());
            if (damaged)
                damage(random, samples);
            streams.push_back(samples.data());
        }

        receiver.start(0);
        int next = 0;
        if (receiver.push(streams, next, static_cast<int>(heard[0].size())) != result::delivered) {
            CHECK(damaged);
            ++lost;
            continue;
        }
        CHECK(std::equal(payload.begin(), payload.end(), receiver.decoder.payload(),
                         receiver.decoder.payload() + receiver.decoder.header().payload_len));
        const dsp::link_report report = receiver.report();
        CHECK(report.channel.size() == grid.carriers().size() * antennas);
        CHECK(std::isfinite(report.power_db + report.doppler_hz + report.delay_spread_s +
                            report.antenna_snr_db[0] + receiver.decoder.quality().snr_db() +
                            receiver.decoder.quality().evm_db()));
    }
    CHECK(lost > 3);
}

} // namespace

int main() // NOLINT(bugprone-exception-escape)
{
    dice random;
    only_damage_loses_a_frame(random, numerology::preset("wifi"), 1);
    only_damage_loses_a_frame(random, numerology::preset("sdr"), 2);
    only_damage_loses_a_frame(random, numerology::preset("lte20"), 1);
    std::vector<int> few(23);
    std::iota(few.begin(), few.end(), -30);
    only_damage_loses_a_frame(random, numerology(100, {0, 7}, few, 1), 3);
}
