// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "types.h"

#include <algorithm>

namespace gr::ncontinuous::dsp {

inline std::vector<int> rising(std::vector<int> carriers)
{
    std::sort(carriers.begin(), carriers.end());
    return carriers;
}

/// Copies between a vector of carriers and their FFT bins, a run of neighbours at a time.
class carrier_map
{
public:
    carrier_map(int fft_len, const std::vector<int>& carriers);

    void to_bins(const cfloat* carriers, float scale, cfloat* bins) const;
    void from_bins(const cfloat* bins, float scale, cfloat* carriers) const;

private:
    struct run {
        int carrier;
        int bin;
        int count;
    };
    std::vector<run> d_runs;
};

} // namespace gr::ncontinuous::dsp
