// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace gr::ncontinuous {

/// The OFDM grid: one validated value that transmitter and receiver share.
class numerology
{
public:
    /// @param fft_len    samples in a symbol without its cyclic prefix, 4 to 65536
    /// @param cp_pattern CP lengths in samples, used in turn and repeated
    /// @param carriers   signed carrier indices, in the order of a modulator's input vector
    /// @param samp_rate  samples per second
    /// @throws std::invalid_argument naming the value that is wrong
    numerology(int fft_len, std::vector<int> cp_pattern, std::vector<int> carriers,
               double samp_rate);

    /// "paper", "sdr", "wifi" or "lte20".
    static numerology preset(const std::string& name);

    int fft_len() const { return d_fft_len; }
    const std::vector<int>& cp_pattern() const { return d_cp_pattern; }
    const std::vector<int>& carriers() const { return d_carriers; }
    double samp_rate() const { return d_samp_rate; }

    int carrier_count() const { return static_cast<int>(d_carriers.size()); }
    int min_cp_len() const;
    int max_cp_len() const;
    /// CP length of a symbol, counted from the start of the pattern.
    int cp_len(uint64_t symbol) const { return d_cp_pattern[symbol % d_cp_pattern.size()]; }
    /// Index of a symbol's first CP sample, which is also the length of that many symbols.
    uint64_t symbol_start(uint64_t symbol) const;

    /// For messages: "FFT 64, CP 16, carriers -26..-1,1..26".
    std::string describe() const;

private:
    int d_fft_len;
    std::vector<int> d_cp_pattern;
    std::vector<int> d_carriers;
    double d_samp_rate;
};

} // namespace gr::ncontinuous
