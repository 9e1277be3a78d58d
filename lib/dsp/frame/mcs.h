// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fec/code.h"

#include <array>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace gr::ncontinuous::dsp {

/// Modulation and coding scheme. It is small enough to be atomic without a lock.
struct mcs {
    static constexpr std::array<int, 6> bits_of_modulation = {1, 2, 3, 4, 6, 8};

    int modulation = 0; ///< BPSK, QPSK, 8-PSK, 16-QAM, 64-QAM, 256-QAM
    int coding = 0;     ///< none, 1/2, 2/3, 3/4, then LDPC at 1/3, 1/2, 2/3, 3/4, 5/6

    static const std::vector<mcs>& all();
    /// @throws std::invalid_argument unless the name is one of names()
    static mcs parse(const std::string& name);
    static std::vector<std::string> names();
    /// The scheme with these values in a frame's header, if there is one.
    static std::optional<mcs> from_header(int version, int modulation, int code_field);

    int version() const; ///< of the earliest frame that can carry it
    int code_field() const;
    std::string name() const;
    int bits() const { return bits_of_modulation[modulation]; }
    /// As in the name. A short payload is sent at a lower one.
    double rate() const;
    bool coded() const { return coding != 0; }
    bool ldpc() const { return version() == 2; }
    /// The code for symbols of so many points, or null for an uncoded scheme.
    std::unique_ptr<code> make_code(int points) const;

    bool operator==(mcs other) const
    {
        return modulation == other.modulation && coding == other.coding;
    }
};

} // namespace gr::ncontinuous::dsp
