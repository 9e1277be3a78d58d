// SPDX-License-Identifier: GPL-3.0-or-later
#include "mcs.h"

#include "dsp/core/require.h"
#include "dsp/fec/convolutional.h"
#include "dsp/fec/ldpc/ldpc_code.h"

namespace gr::ncontinuous::dsp {
namespace {

struct coding_row {
    const char* suffix;
    int version;
    int code_field;
    int numerator;
    int denominator;
};

constexpr std::array modulation_names = {"bpsk", "qpsk", "8psk", "16qam", "64qam", "256qam"};
constexpr std::array<coding_row, 9> codings = {{
    {"", 1, 0, 1, 1},
    {"-1/2", 1, 1, 1, 2},
    {"-2/3", 1, 2, 2, 3},
    {"-3/4", 1, 3, 3, 4},
    {"-ldpc-1/3", 2, 0, 1, 3},
    {"-ldpc-1/2", 2, 1, 1, 2},
    {"-ldpc-2/3", 2, 2, 2, 3},
    {"-ldpc-3/4", 2, 3, 3, 4},
    {"-ldpc-5/6", 2, 4, 5, 6},
}};

template <typename Words>
std::string one_of(const Words& words)
{
    std::string text = words[0];
    for (size_t i = 1; i < words.size(); ++i)
        text.append(i + 1 < words.size() ? ", " : " or ").append(words[i]);
    return text;
}

} // namespace

const std::vector<mcs>& mcs::all()
{
    static const std::vector<mcs> schemes = [] {
        std::vector<mcs> list;
        for (const int version : {1, 2})
            for (int modulation = 0; modulation < int{modulation_names.size()}; ++modulation)
                for (int coding = 0; coding < int{codings.size()}; ++coding)
                    if (codings[coding].version == version)
                        list.push_back({modulation, coding});
        return list;
    }();
    return schemes;
}

mcs mcs::parse(const std::string& name)
{
    for (const mcs scheme : all())
        if (scheme.name() == name)
            return scheme;
    std::vector<const char*> suffixes;
    for (size_t coding = 1; coding < codings.size(); ++coding)
        suffixes.push_back(codings[coding].suffix);
    refuse("unknown mcs '", name, "': choose ", one_of(modulation_names), ", alone or with ",
           one_of(suffixes));
}

std::vector<std::string> mcs::names()
{
    std::vector<std::string> list;
    for (const mcs scheme : all())
        list.push_back(scheme.name());
    return list;
}

std::optional<mcs> mcs::from_header(int version, int modulation, int code_field)
{
    for (const mcs scheme : all())
        if (scheme.modulation == modulation &&
            (version == 3 ? scheme.coding == code_field
                          : scheme.version() == version && scheme.code_field() == code_field))
            return scheme;
    return std::nullopt;
}

int mcs::version() const
{
    return codings[coding].version;
}

int mcs::code_field() const
{
    return codings[coding].code_field;
}

double mcs::rate() const
{
    return static_cast<double>(codings[coding].numerator) / codings[coding].denominator;
}

std::string mcs::name() const
{
    return std::string(modulation_names[modulation]) + codings[coding].suffix;
}

std::unique_ptr<code> mcs::make_code(int points) const
{
    const coding_row& one = codings[coding];
    if (one.version == 2)
        return std::make_unique<ldpc_code>(one.numerator, one.denominator, bits(), points);
    return coded() ? std::make_unique<convolutional_code>(one.numerator) : nullptr;
}

} // namespace gr::ncontinuous::dsp
