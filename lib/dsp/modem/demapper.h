// SPDX-License-Identifier: GPL-3.0-or-later
// From a symbol's points to its bits. `bits` are those of one point.
#pragma once

#include "dsp/core/types.h"

#include <cstdint>

namespace gr::ncontinuous::dsp {

/// One symbol's equalized resource elements.
struct equalized {
    buffer<cfloat> points;
    buffer<float> snr; ///< 1 / the variance of each, for a constellation of unit power

    int count() const { return static_cast<int>(points.size()); }
    void resize(size_t count)
    {
        points.resize(count);
        snr.resize(count);
    }
};

void nearest_points(const equalized& symbol, int bits, cfloat* nearest);
/// Writes the mean of what may have been sent, and the variance about it.
void soft_points(const equalized& symbol, int bits, cfloat* mean, float* variance);
/// Writes the labels of the nearest points.
void decide(const equalized& symbol, int bits, uint8_t* labels);
/// Writes max-log LLRs: the first bit of every point, then the second, and so on. The exact sums
/// would gain 0.02 dB in 16-QAM, but go wrong where the noise is overestimated.
void demap(const equalized& symbol, int bits, llr* llrs);

/// Means over the symbols that it is given.
class quality_meter
{
public:
    void add(const equalized& symbol, int bits);

    /// Signal power over the noise power that the estimator measured.
    double snr_db() const { return 10 * std::log10(d_snr / d_count); }
    /// Squared distance from the decisions, which is too small where many of them are wrong.
    double evm_db() const { return 10 * std::log10(d_error / d_count + 1e-20); }

private:
    double d_count = 0;
    double d_snr = 0;
    double d_error = 0;
};

} // namespace gr::ncontinuous::dsp
