// SPDX-License-Identifier: GPL-3.0-or-later
// The saved smoother: JSON, with each matrix as a flat list of real and imaginary parts.
#include <gnuradio/ncontinuous/smoother.h>

#include "dsp/core/require.h"

#include <nlohmann/json.hpp>

#include <cerrno>
#include <cstring>
#include <fstream>
#include <limits>

namespace gr::ncontinuous {
namespace {

// Two number types: a float prints in nine digits at most, and a sample rate needs a double.
using json = nlohmann::json;
using float_json =
    nlohmann::basic_json<std::map, std::vector, std::string, bool, int64_t, uint64_t, float>;

constexpr auto format_name = "gr-ncontinuous smoother";
constexpr int newest_version = 2; // it adds "before"
constexpr size_t max_file_mib = 128;

std::string flat_list(const smoother::matrix& values)
{
    const auto* parts = reinterpret_cast<const float*>(values.data());
    return float_json(std::vector<float>(parts, parts + 2 * values.size())).dump();
}

smoother::matrix read_matrix(const json& list)
{
    for (const auto& value : list)
        require(value.is_number(), "a matrix must hold numbers, not ", value.type_name());
    const auto parts = list.get<std::vector<float>>();
    require(parts.size() % 2 == 0, "a matrix has an odd count of numbers, ", parts.size());
    smoother::matrix values(parts.size() / 2);
    for (size_t i = 0; i < values.size(); ++i)
        values[i] = {parts[2 * i], parts[2 * i + 1]};
    return values;
}

int read_int(const json& value)
{
    require(value.is_number(), "expected a whole number, not ", value.type_name());
    const auto number = value.get<double>();
    require(number == std::floor(number) && std::abs(number) <= std::numeric_limits<int>::max(),
            "expected a whole number, not ", number);
    return static_cast<int>(number);
}

std::vector<int> read_ints(const json& list)
{
    std::vector<int> values;
    for (const auto& value : list)
        values.push_back(read_int(value));
    return values;
}

std::string read_text(const std::string& path)
{
    std::ifstream file(path, std::ios::binary);
    require(file.is_open(), std::strerror(errno));
    std::string text;
    std::vector<char> block(1 << 16);
    do {
        file.read(block.data(), static_cast<std::streamsize>(block.size()));
        text.append(block.data(), file.gcount());
        require(text.size() <= max_file_mib << 20, "it is larger than ", max_file_mib, " MiB");
    } while (file);
    require(!file.bad(), std::strerror(errno));
    require(!text.empty(), "it is empty");
    return text;
}

/// Windows editors and shells save UTF-16, with a byte-order mark.
json parse_json(const std::string& text)
{
    const bool little_endian = text.compare(0, 2, "\xff\xfe") == 0;
    if (!little_endian && text.compare(0, 2, "\xfe\xff") != 0)
        return json::parse(text, nullptr, false);
    std::u16string wide;
    for (size_t i = 2; i + 1 < text.size(); i += 2) {
        const auto first = static_cast<uint8_t>(text[i]);
        const auto second = static_cast<uint8_t>(text[i + 1]);
        wide += static_cast<char16_t>(little_endian ? second << 8 | first : first << 8 | second);
    }
    return json::parse(wide, nullptr, false);
}

const json& field(const json& object, const char* key, bool (json::*has_type)() const noexcept)
{
    require(object.contains(key), "it lacks the field '", key, "'");
    require((object[key].*has_type)(), "its field '", key, "' has the wrong type, ",
            object[key].type_name());
    return object[key];
}

smoother parse(const std::string& text)
{
    const json file = parse_json(text);
    require(!file.is_discarded(), "it is not whole JSON in UTF-8 or UTF-16");
    require(file.contains("format") && file["format"] == format_name, "it is not a saved smoother");
    const int version = read_int(field(file, "version", &json::is_number));
    require(version >= 1 && version <= newest_version, "it has format version ", version,
            ", and this release reads versions 1 to ", newest_version);
    const json& grid = field(file, "grid", &json::is_object);
    return {numerology(read_int(field(grid, "fft_len", &json::is_number)),
                       read_ints(field(grid, "cp_len", &json::is_array)),
                       read_ints(field(grid, "carriers", &json::is_array)),
                       field(grid, "samp_rate", &json::is_number)),
            read_matrix(field(file, "q", &json::is_array)),
            read_matrix(field(file, "c", &json::is_array)), field(file, "label", &json::is_string),
            version < 2 ? 0 : read_int(field(file, "before", &json::is_number))};
}

} // namespace

smoother smoother::load(const std::string& path)
{
    try {
        return parse(read_text(path));
    } catch (const std::exception& error) {
        refuse("cannot load the smoother '", path, "': ", error.what());
    }
}

std::string smoother::to_json() const
{
    const json grid = {{"fft_len", d_grid.fft_len()},
                       {"cp_len", d_grid.cp_pattern()},
                       {"carriers", d_grid.carriers()},
                       {"samp_rate", d_grid.samp_rate()}};
    std::ostringstream text;
    // Earlier releases can read all that version 1 can hold.
    text << "{\n\"format\": " << json(format_name) << ",\n\"version\": " << (d_before > 0 ? 2 : 1);
    if (d_before > 0)
        text << ",\n\"before\": " << d_before;
    text << ",\n\"label\": " << json(d_label) << ",\n\"grid\": " << grid
         << ",\n\"q\": " << flat_list(d_q) << ",\n\"c\": " << flat_list(d_c) << "\n}\n";
    return text.str();
}

} // namespace gr::ncontinuous
