// SPDX-License-Identifier: GPL-3.0-or-later
// A SoapySDR radio whose air is a file of complex floats. It has the habits of real drivers: it
// sends from a deep queue at its sample rate and drops what is left at the stop, rounds the rate,
// starts with its widest filter, prints its own O, and hangs if it is stopped before it is read.
// Both directions share its rate. Each channel of each has its own frequency, gain and filter.
// Its arguments:
//   path=FILE      the samples; FILE.tx or FILE.rx gets a line for each setting and burst
//   hears=FILE     receive what another process is writing there, in place of `path`
//   queue=N        samples that it queues; 4 Mi by default, as LimeSuite does
//   wake=N         lose the first N samples
//   no_offset=1    advertise the tune argument OFFSET, and ignore it, as SoapyLMS7 does
//   setting=KEY    have this setting, as when another radio is reached through this driver
//   buffer=N       hold samples back until N have gathered, as some radios do
//   fault_every=N  underflow, or overflow and lose a read, once every N samples
//   stall_at=N     take no more than N samples
//   wrap=1         truncate to 12 bits that wrap around, as SoapyBladeRF does
//   channels=N     receive channels; only the last hears the file, and only if it is tuned
//   broken=1       fail to open a stream
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>

#include <algorithm>
#include <array>
#include <chrono>
#include <cmath>
#include <complex>
#include <deque>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <map>
#include <stdexcept>
#include <thread>

namespace {

constexpr size_t mtu = 1000;
constexpr size_t sample_size = sizeof(std::complex<float>);
constexpr double clock_hz = 120e6; // sample rates are whole fractions of it

size_t count_argument(const SoapySDR::Kwargs& args, const std::string& key, size_t otherwise = 0)
{
    return args.count(key) != 0 ? std::stoul(args.at(key)) : otherwise;
}

struct front_end {
    std::map<std::string, double> stage_hz{{"RF", 0}, {"BB", 0}};
    double bandwidth_hz = 56e6;
    double gain_db = 0;
};

struct stream {
    std::fstream air;
    std::ofstream log;
    std::array<front_end, 2> channels;
    size_t streamed = 1;
    size_t samples = 0;
    size_t faults = 0;
    bool unread = false;
};

class file_radio : public SoapySDR::Device
{
public:
    explicit file_radio(const SoapySDR::Kwargs& args)
        : d_path(args.at("path")), d_hears(args.count("hears") != 0 ? args.at("hears") : ""),
          d_setting(args.count("setting") != 0 ? args.at("setting") : "none"),
          d_buffer_len(count_argument(args, "buffer", 1)),
          d_queue_len(count_argument(args, "queue", 1 << 22)),
          d_wake_len(count_argument(args, "wake")),
          d_fault_every(count_argument(args, "fault_every")),
          d_stall_at(count_argument(args, "stall_at")),
          d_channels(count_argument(args, "channels", 1)),
          d_wraps(count_argument(args, "wrap") != 0), d_broken(count_argument(args, "broken") != 0),
          d_no_offset(count_argument(args, "no_offset") != 0)
    {
    }

    size_t getNumChannels(int /*direction*/) const override { return d_channels; }

    SoapySDR::ArgInfoList getSettingInfo() const override
    {
        SoapySDR::ArgInfo info;
        info.key = d_setting;
        info.type = SoapySDR::ArgInfo::STRING; // its constructor leaves this unset
        return {info};
    }

    std::vector<std::string> listAntennas(int /*direction*/, size_t /*channel*/) const override
    {
        return {"A", "B"};
    }
    void setAntenna(int direction, size_t channel, const std::string& name) override
    {
        log(direction, channel) << "antenna " << name << '\n';
    }

    SoapySDR::Range getGainRange(int /*direction*/, size_t /*channel*/) const override
    {
        return {0, 60};
    }
    void setGain(int direction, size_t channel, double gain_db) override
    {
        d_streams.at(direction).channels.at(channel).gain_db = gain_db;
        log(direction, channel) << "gain " << gain_db << '\n';
    }
    double getGain(int direction, size_t channel) const override
    {
        return d_streams.at(direction).channels.at(channel).gain_db;
    }

    // With two stages, SoapySDR itself splits a frequency and an LO offset between them.
    std::vector<std::string> listFrequencies(int /*direction*/, size_t /*channel*/) const override
    {
        return {"RF", "BB"};
    }
    SoapySDR::RangeList getFrequencyRange(int /*direction*/, size_t /*channel*/,
                                          const std::string& stage) const override
    {
        return {stage == "RF" ? SoapySDR::Range(50e6, 6e9) : SoapySDR::Range(-10e6, 10e6)};
    }
    void setFrequency(int direction, size_t channel, double hz,
                      const SoapySDR::Kwargs& args) override
    {
        Device::setFrequency(direction, channel, hz, d_no_offset ? SoapySDR::Kwargs() : args);
    }
    void setFrequency(int direction, size_t channel, const std::string& stage, double hz,
                      const SoapySDR::Kwargs& /*args*/) override
    {
        const auto range = getFrequencyRange(direction, channel, stage).front();
        hz = std::clamp(hz, range.minimum(), range.maximum());
        d_streams.at(direction).channels.at(channel).stage_hz[stage] = hz;
        log(direction, channel) << stage << ' ' << std::llround(hz) << '\n';
    }
    double getFrequency(int direction, size_t channel, const std::string& stage) const override
    {
        return d_streams.at(direction).channels.at(channel).stage_hz.at(stage);
    }

    SoapySDR::RangeList getSampleRateRange(int /*direction*/, size_t /*channel*/) const override
    {
        return {{1e5, 40e6}};
    }
    void setSampleRate(int /*direction*/, size_t /*channel*/, double rate) override
    {
        d_rate = clock_hz / std::round(clock_hz / rate);
    }
    double getSampleRate(int /*direction*/, size_t /*channel*/) const override { return d_rate; }

    SoapySDR::RangeList getBandwidthRange(int /*direction*/, size_t /*channel*/) const override
    {
        return {{2e5, 56e6}};
    }
    void setBandwidth(int direction, size_t channel, double hz) override
    {
        d_streams.at(direction).channels.at(channel).bandwidth_hz = hz;
        log(direction, channel) << "bandwidth " << std::llround(hz) << '\n';
    }
    double getBandwidth(int direction, size_t channel) const override
    {
        return d_streams.at(direction).channels.at(channel).bandwidth_hz;
    }

    SoapySDR::Stream* setupStream(int direction, const std::string& format,
                                  const std::vector<size_t>& channels,
                                  const SoapySDR::Kwargs& /*args*/) override
    {
        if (d_broken || format != "CF32")
            throw std::runtime_error("the stream is broken");
        stream& opened = d_streams.at(direction);
        opened.streamed = channels.size();
        opened.unread = direction == SOAPY_SDR_RX;
        if (direction == SOAPY_SDR_TX)
            opened.air.open(d_path, std::ios::binary | std::ios::out);
        else
            opened.air.open(d_hears.empty() ? d_path : d_hears, std::ios::binary | std::ios::in);
        return reinterpret_cast<SoapySDR::Stream*>(&opened);
    }
    void closeStream(SoapySDR::Stream* handle) override
    {
        stream& closing = *reinterpret_cast<stream*>(handle);
        while (closing.unread)
            std::this_thread::sleep_for(std::chrono::seconds(1));
        if (&closing == &d_tx)
            send_what_is_due();
        closing.air.close();
        closing.log.flush();
    }
    size_t getStreamMTU(SoapySDR::Stream* /*stream*/) const override { return mtu; }

    int writeStream(SoapySDR::Stream* /*stream*/, const void* const* buffers, size_t offered,
                    int& flags, long long /*time_ns*/, long timeout_us) override
    {
        for (send_what_is_due(); d_held.size() >= d_queue_len; send_what_is_due())
            std::this_thread::sleep_for(std::chrono::milliseconds(5));
        if (d_stall_at != 0 && d_tx.samples >= d_stall_at) {
            std::this_thread::sleep_for(std::chrono::microseconds(timeout_us));
            return SOAPY_SDR_TIMEOUT;
        }
        if (fault_is_due(d_tx))
            return SOAPY_SDR_UNDERFLOW;
        const size_t count = std::min(offered, mtu);
        const auto* samples = static_cast<const std::complex<float>*>(buffers[0]);
        for (size_t i = 0; i < count; ++i)
            d_held.push_back(d_tx.samples + i < d_wake_len ? 0 : converted(samples[i]));
        d_tx.samples += count;
        d_burst_len += count;
        if (count == offered && (flags & SOAPY_SDR_END_BURST) != 0) {
            log(SOAPY_SDR_TX, 0) << "burst " << d_burst_len << '\n';
            d_burst_len = 0;
        }
        return static_cast<int>(count);
    }

    int readStream(SoapySDR::Stream* /*stream*/, void* const* buffers, size_t wanted,
                   int& /*flags*/, long long& /*time_ns*/, long timeout_us) override
    {
        d_rx.unread = false;
        for (size_t channel = 0; channel < d_rx.streamed; ++channel)
            std::fill_n(static_cast<std::complex<float>*>(buffers[channel]), std::min(wanted, mtu),
                        0);
        const size_t last = d_rx.streamed - 1;
        size_t count = std::min(wanted, mtu);
        if (!d_hears.empty())
            count = std::min(count, wait_for_samples(timeout_us));
        if (d_rx.channels.at(last).stage_hz["RF"] == 0)
            count = 0;
        d_rx.air.read(static_cast<char*>(buffers[last]),
                      static_cast<std::streamsize>(count * sample_size));
        count = static_cast<size_t>(d_rx.air.gcount()) / sample_size;
        d_rx.samples += count;
        if (count == 0) { // a radio does not end: it hears silence
            std::this_thread::sleep_for(std::chrono::microseconds(std::min(timeout_us, 500L)));
            return static_cast<int>(std::min(wanted, mtu));
        }
        if (!fault_is_due(d_rx))
            return static_cast<int>(count);
        std::cerr << 'O' << std::flush;
        return SOAPY_SDR_OVERFLOW;
    }

private:
    std::complex<float> converted(std::complex<float> sample) const
    {
        const auto wrapped = [](float part) {
            return static_cast<float>((static_cast<int>(part * 2048) + 6144) % 4096 - 2048) / 2048;
        };
        return d_wraps ? std::complex(wrapped(sample.real()), wrapped(sample.imag())) : sample;
    }

    std::ostream& log(int direction, size_t channel)
    {
        std::ofstream& file = d_streams.at(direction).log;
        if (!file.is_open())
            file.open(d_path + (direction == SOAPY_SDR_TX ? ".tx" : ".rx"));
        return file << (channel == 0 ? "" : "second ");
    }

    /// Returns how many the other process has written that are not read yet, or 0 in the end.
    size_t wait_for_samples(long timeout_us) const
    {
        for (long waited_us = 0; waited_us < timeout_us; waited_us += 2000) {
            if (const size_t all = std::filesystem::file_size(d_hears) / sample_size;
                all > d_rx.samples)
                return all - d_rx.samples;
            std::this_thread::sleep_for(std::chrono::milliseconds(2));
        }
        return 0;
    }

    /// Moves to the air what the converter has had time for. Time spent idle is not made up.
    void send_what_is_due()
    {
        const auto now = std::chrono::steady_clock::now();
        const double elapsed_s = std::chrono::duration<double>(now - d_sent_at).count();
        const size_t ready = d_held.size() - std::min(d_held.size(), d_tx.samples % d_buffer_len);
        const size_t count = std::min(ready, static_cast<size_t>(elapsed_s * d_rate));
        for (size_t i = 0; i < count; ++i, d_held.pop_front())
            d_tx.air.write(reinterpret_cast<const char*>(&d_held.front()), sample_size);
        d_sent_at = now;
    }

    bool fault_is_due(stream& way) const
    {
        if (d_fault_every == 0 || way.samples < (way.faults + 1) * d_fault_every)
            return false;
        way.faults++;
        return true;
    }

    const std::string d_path;
    const std::string d_hears;
    const std::string d_setting;
    const size_t d_buffer_len;
    const size_t d_queue_len;
    const size_t d_wake_len;
    const size_t d_fault_every;
    const size_t d_stall_at;
    const size_t d_channels;
    const bool d_wraps;
    const bool d_broken;
    const bool d_no_offset;
    std::array<stream, 2> d_streams;
    stream& d_tx = d_streams[SOAPY_SDR_TX];
    stream& d_rx = d_streams[SOAPY_SDR_RX];
    std::deque<std::complex<float>> d_held;
    std::chrono::steady_clock::time_point d_sent_at;
    double d_rate = 1e6;
    size_t d_burst_len = 0;
};

SoapySDR::KwargsList find_radio(const SoapySDR::Kwargs& args)
{
    return args.count("path") != 0 ? SoapySDR::KwargsList{args} : SoapySDR::KwargsList{};
}

SoapySDR::Device* make_radio(const SoapySDR::Kwargs& args)
{
    return new file_radio(args);
}

const SoapySDR::Registry registration("ncontinuous_file", &find_radio, &make_radio,
                                      SOAPY_SDR_ABI_VERSION);

} // namespace
