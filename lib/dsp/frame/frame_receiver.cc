// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame_receiver.h"

#include "evm_budget.h"

#include <utility>

namespace gr::ncontinuous::dsp {

namespace {

/// What an antenna with no signal reads: -30 dB.
constexpr double unheard_snr = 1e-3;
/// A payload whose SNR is so far under its need is not worth the time of a second reading.
constexpr double hopeless_db = 5;

} // namespace

frame_receiver::frame_receiver(const numerology& grid, int antennas)
    : decoder(frame_layout(grid)), d_grid(grid),
      d_equalizer(grid, decoder.layout().map(), antennas, true)
{
}

frame_receiver::result frame_receiver::start(double cfo)
{
    d_equalizer.start_burst(cfo);
    d_header_end = 0;
    d_equalizer.sums.hasty = true;
    d_equalizer.sums.skipped = false;
    return decoder.restart();
}

frame_receiver::result frame_receiver::push(const streams& samples, int& next, int end)
{
    while (d_equalizer.push(samples, next, end)) {
        if (d_equalizer.symbol() <= d_header_end)
            continue;
        result outcome = decoder.push(d_equalizer.read(decoder.bits()));
        if (outcome == result::unread_header || outcome == result::bad_header)
            outcome = read_header_again();
        else if (outcome == result::bad_payload)
            outcome = read_payload_again();

        if (outcome == result::header) {
            const frame_header& header = decoder.header();
            d_header_end = decoder.layout().header_end(header);
            if (header.version() == 3)
                d_equalizer.remap(decoder.layout().map(header));
            else if (d_header_end < d_equalizer.symbol())
                d_equalizer.rewind();
            restart_levels();
        } else if (outcome != result::pending && outcome != result::unread_header) {
            d_equalizer.stop();
            return outcome;
        }
    }
    return result::pending;
}

frame_receiver::result frame_receiver::read_header_again()
{
    result outcome = result::pending;
    decoder.restart();
    d_equalizer.read_again(0, 1, [&](const equalized& symbol) {
        outcome = decoder.push(symbol);
        return outcome == result::pending || outcome == result::unread_header;
    });
    return outcome;
}

frame_receiver::result frame_receiver::read_payload_again()
{
    if (10 * std::log10(d_equalizer.cleanest_snr()) <
        needed_snr_db(decoder.header().scheme) - hopeless_db)
        return result::bad_payload;
    decoder.restart_payload();
    restart_levels();
    d_equalizer.sums.hasty = false;
    if (std::exchange(d_equalizer.sums.skipped, false)) {
        d_equalizer.rewind();
        return result::pending;
    }
    result outcome = result::bad_payload;
    d_equalizer.read_again(d_header_end + 1, decoder.bits(), [&](const equalized& symbol) {
        return (outcome = decoder.push(symbol)) == result::pending;
    });
    return outcome;
}

void frame_receiver::restart_levels()
{
    for (combiner::level& level : d_equalizer.sums.levels)
        level = {};
}

link_report frame_receiver::report() const
{
    const auto [doppler, delay] = d_equalizer.spreads(d_header_end + 1);
    const size_t pattern = d_grid.cp_pattern().size();
    const double symbol_s = static_cast<double>(d_grid.symbol_start(pattern)) /
                            static_cast<double>(pattern) / d_grid.samp_rate();
    link_report found{0,
                      {},
                      std::sqrt(2) * doppler.rms / (2 * pi * symbol_s),
                      delay.rms / d_grid.samp_rate(),
                      {}};

    const resource_map& map = d_equalizer.map();
    const double scale = 1.0 / d_grid.fft_len();
    const auto& levels = d_equalizer.sums.levels;
    double power = 0;
    for (const combiner::level& level : levels) {
        const double symbols = std::max(level.symbols, 1);
        power += level.power * scale * scale / symbols / static_cast<double>(levels.size());
        const double snr = level.snr / symbols / static_cast<double>(map.active.size());
        found.antenna_snr_db.push_back(
            static_cast<float>(10 * std::log10(std::max(snr, unheard_snr))));
        for (size_t i = 0; d_equalizer.sums.keeps_channels && i < map.carriers.size(); ++i) {
            const int place = decoder.layout().rank(d_grid.carriers()[i]);
            found.channel.push_back(
                level.channel.empty() ? 0 : level.channel[place] * static_cast<float>(scale));
        }
    }
    found.power_db = 10 * std::log10(power);
    return found;
}

} // namespace gr::ncontinuous::dsp
