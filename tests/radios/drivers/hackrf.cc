// SPDX-License-Identifier: GPL-3.0-or-later
// Stands in for libhackrf 2022.09, with no USB, as far as SoapyHackRF calls it. Like the real one
// it takes any frequency, keeps four transfers under way, drops them when it is stopped, resets
// the filter with every new rate, and rounds gains down to its steps. It can be open only once, and
// both directions share its oscillator and its amplifier, which are logged as each one starts.
// STAND_IN_BACKLOG is how many transfers it receives before anyone reads.
#include "air.h"

#include <array>
#include <atomic>
#include <cstdio>
#include <deque>

namespace {

constexpr int success = 0, streaming = 1, invalid = -2, not_found = -5, busy = -6, stopped = -1003;
constexpr size_t transfers_under_way = 4;
constexpr size_t waking_bytes = 300; // the first 150 samples do not leave
constexpr std::array<uint32_t, 16> filters_khz{1750,  2500,  3500,  5000,  5500,  6000,
                                               7000,  8000,  9000,  10000, 12000, 14000,
                                               15000, 20000, 24000, 28000};

struct device;

struct transfer {
    device* radio;
    uint8_t* buffer;
    int buffer_length;
    int valid_length;
    void* rx_context;
    void* tx_context;
};
using callback = int (*)(transfer*);

struct device_list {
    char** serial_numbers;
    int* board_ids;
    int* usb_indices;
    int count;
    void** usb_devices;
    int usb_count;
};

struct device {
    double rate = 10e6;
    double centre_hz = 900e6;
    double bandwidth_hz = 7e6;
    double lna_db = 0, vga_db = 0, amp_db = 0;
    std::atomic<bool> running = false;
    std::thread thread;

    bool call(callback function, void* context, std::vector<uint8_t>& bytes)
    {
        const auto length = static_cast<int>(bytes.size());
        transfer request{this, bytes.data(), length, length, context, context};
        return function(&request) == 0;
    }

    void transmit(callback function, void* context, std::deque<std::vector<uint8_t>> under_way)
    {
        std::ofstream("air.txt") << std::setprecision(15) << stand_in::truly(rate) << ' '
                                 << stand_in::truly(centre_hz) << '\n';
        std::ofstream air("air.ci8", std::ios::binary);
        stand_in::pacer pacer;
        std::fill_n(under_way.front().begin(), waking_bytes, 0);
        for (long count = 0; stand_in::plugged_in(count); ++count) {
            std::vector<uint8_t> bytes = std::move(under_way.front());
            under_way.pop_front();
            pacer.wait_for(bytes.size(), rate);
            if (!running)
                break;
            air.write(reinterpret_cast<char*>(bytes.data()), static_cast<long>(bytes.size()));
            air.flush();
            if (!call(function, context, bytes))
                break;
            under_way.push_back(std::move(bytes));
        }
        running = false;
    }

    void receive(callback function, void* context)
    {
        const double gain = std::pow(10, (lna_db + vga_db + amp_db - 32) / 20);
        stand_in::listener listener(rate, centre_hz, bandwidth_hz, gain);
        stand_in::pacer pacer;
        std::vector<uint8_t> bytes(stand_in::transfer_bytes);
        for (long count = 0; running && stand_in::plugged_in(count); ++count) {
            listener.fill(bytes, 0);
            pacer.wait_for(bytes.size(), rate);
            if (!call(function, context, bytes))
                break;
        }
        running = false;
    }

    int stop()
    {
        running = false;
        if (thread.joinable())
            thread.join();
        return success;
    }
};

int set(const char* name, double value, double* setting = nullptr)
{
    stand_in::log("hackrf", name, value);
    if (setting != nullptr)
        *setting = value;
    return success;
}

void log_start(const std::string& direction, const device& radio)
{
    stand_in::log("hackrf", direction + "_amp", radio.amp_db);
    stand_in::log("hackrf", direction + "_frequency", radio.centre_hz);
}

std::atomic<bool>& is_open()
{
    static std::atomic<bool> claimed = false;
    return claimed;
}

int open_device(device** radio)
{
    if (!stand_in::plugged_in())
        return not_found;
    if (is_open().exchange(true))
        return busy;
    *radio = new device;
    return success;
}

} // namespace

// The types above are private to this file, so the functions take them as void*.
extern "C" {

int hackrf_init()
{
    return success;
}
int hackrf_exit()
{
    return success;
}
const char* hackrf_error_name(int /*error*/)
{
    return "an error";
}
const char* hackrf_board_id_name(int /*id*/)
{
    return "HackRF One";
}

void* hackrf_device_list()
{
    static std::string serial(32, '0');
    static char* serials = serial.data();
    static int board_id = 0x6089;
    static int index = 0;
    static device_list list{&serials, &board_id, &index, 0, nullptr, 0};
    list.count = stand_in::plugged_in() ? 1 : 0;
    return &list;
}
void hackrf_device_list_free(void* /*list*/) { }

int hackrf_device_list_open(void* /*list*/, int /*index*/, void* radio)
{
    return open_device(static_cast<device**>(radio));
}
int hackrf_open_by_serial(const char* /*serial*/, void* radio)
{
    return open_device(static_cast<device**>(radio));
}
int hackrf_close(void* radio)
{
    static_cast<device*>(radio)->stop();
    delete static_cast<device*>(radio);
    is_open() = false;
    return success;
}

int hackrf_board_id_read(void* /*radio*/, uint8_t* id)
{
    *id = 2;
    return success;
}
int hackrf_version_string_read(void* /*radio*/, char* version, uint8_t length)
{
    return std::snprintf(version, length, "stand-in") > 0 ? success : invalid;
}
int hackrf_board_partid_serialno_read(void* /*radio*/, uint32_t* words)
{
    std::fill_n(words, 6, 0);
    return success;
}
int hackrf_si5351c_read(void* /*radio*/, uint16_t /*address*/, uint16_t* value)
{
    *value = 0x51; // the internal clock
    return success;
}

uint32_t hackrf_compute_baseband_filter_bw(uint32_t hz)
{
    const auto* above = std::upper_bound(filters_khz.begin() + 1, filters_khz.end(), hz / 1000);
    return 1000 * *std::prev(above);
}
uint32_t hackrf_compute_baseband_filter_bw_round_down_lt(uint32_t hz)
{
    return hackrf_compute_baseband_filter_bw(hz - 1);
}
int hackrf_set_baseband_filter_bandwidth(void* radio, uint32_t hz)
{
    return set("bandwidth", hz, &static_cast<device*>(radio)->bandwidth_hz);
}
int hackrf_set_sample_rate(void* radio, double rate)
{
    set("rate", rate, &static_cast<device*>(radio)->rate);
    return hackrf_set_baseband_filter_bandwidth(
        radio, hackrf_compute_baseband_filter_bw(static_cast<uint32_t>(0.75 * rate)));
}
int hackrf_set_freq(void* radio, uint64_t hz)
{
    return set("frequency", static_cast<double>(hz), &static_cast<device*>(radio)->centre_hz);
}

int hackrf_set_lna_gain(void* radio, uint32_t db)
{
    return db > 40 ? invalid : set("lna", db & ~7U, &static_cast<device*>(radio)->lna_db);
}
int hackrf_set_vga_gain(void* radio, uint32_t db)
{
    return db > 62 ? invalid : set("vga", db & ~1U, &static_cast<device*>(radio)->vga_db);
}
int hackrf_set_amp_enable(void* radio, uint8_t on)
{
    return set("amp", on != 0 ? 14 : 0, &static_cast<device*>(radio)->amp_db);
}
int hackrf_set_txvga_gain(void* /*radio*/, uint32_t db)
{
    return db > 47 ? invalid : set("txvga", db);
}
int hackrf_set_antenna_enable(void* /*radio*/, uint8_t on)
{
    return set("bias", on);
}

int hackrf_start_tx(void* handle, void* function, void* context)
{
    auto* radio = static_cast<device*>(handle);
    if (radio->thread.joinable())
        return busy;
    log_start("tx", *radio);
    std::deque under_way(transfers_under_way, std::vector<uint8_t>(stand_in::transfer_bytes));
    for (auto& bytes : under_way)
        radio->call(reinterpret_cast<callback>(function), context, bytes);
    radio->running = true;
    radio->thread = std::thread(&device::transmit, radio, reinterpret_cast<callback>(function),
                                context, std::move(under_way));
    return success;
}
int hackrf_start_rx(void* handle, void* function, void* context)
{
    auto* radio = static_cast<device*>(handle);
    if (radio->thread.joinable())
        return busy;
    log_start("rx", *radio);
    std::vector<uint8_t> bytes(stand_in::transfer_bytes);
    for (int count = 0; count < stand_in::variable("BACKLOG", 0); ++count)
        radio->call(reinterpret_cast<callback>(function), context, bytes);
    radio->running = true;
    radio->thread =
        std::thread(&device::receive, radio, reinterpret_cast<callback>(function), context);
    return success;
}
int hackrf_stop_tx(void* radio)
{
    return static_cast<device*>(radio)->stop();
}
int hackrf_stop_rx(void* radio)
{
    return static_cast<device*>(radio)->stop();
}
int hackrf_is_streaming(void* radio)
{
    return static_cast<device*>(radio)->running ? streaming : stopped;
}

} // extern "C"
