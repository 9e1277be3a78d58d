// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "delay_profile.h"
#include "dsp/core/antennas.h"
#include "dsp/core/iq_map.h"
#include "integer_cfo_search.h"

#include <optional>

namespace gr::ncontinuous::dsp {

struct burst {
    int64_t start;    ///< first CP sample of the first path
    int64_t found_at; ///< samples that the detector had read by then
    double cfo;       ///< in carrier spacings
    float likeness;   ///< of the training's halves
    /// For each antenna: takes off a DC offset and an IQ image, if they stand out of the noise.
    std::vector<iq_map> corrections;
};

/// Checks that two symbols are the training symbols, and measures the burst by them.
///
/// training_halves and integer_cfo_search give a first CFO, and delay_profile the verdict and the
/// timing. At that timing the channel must be smooth from carrier to carrier. What alternates is
/// the CFO's error, since even and odd carriers are a symbol apart: that has a third of the halves'
/// deviation. What follows the conjugate samples' spectrum is the IQ image, by least squares.
///
/// Several antennas are judged by their MRC sum. Then each gives its own DC offset and image, and
/// the earliest path that any of them shows clearly counts.
///
/// Range: a window that is up to half an FFT length off, and an image up to max_image.
class burst_estimator
{
public:
    burst_estimator(const numerology& grid, const std::vector<cfloat>& training);

    int training_samples() const { return d_first_cp + d_stride + d_fft_len; }
    /// Samples past `ends` that measure() may read.
    int reach() const { return (d_fft_len + d_first_cp) / 2; }
    void limit_cfo(double spacings) { d_offsets.limit(spacings); }

    /// @param ends         roughly where the training ends; `start` is counted from here
    /// @param min_likeness least correlation between the symbols' halves
    std::optional<burst> measure(const antenna_pointers<const cfloat>& ends, float min_likeness);

private:
    struct fine_values {
        double cfo;
        cfloat dc;
        cfloat image;
        float likeness;
    };

    burst_estimator(const numerology& grid, const training_values& training);

    std::optional<burst> measure_one(const cfloat* end, float min_likeness);
    bool may_be_data(const antenna_pointers<const cfloat>& ends, float likeness);
    iq_map correction(const cfloat* window, fine_values& fine);
    fine_values refine(const cfloat* window, double rough_cfo);
    void set_cfo(double cfo);
    void transform(const cfloat* window, cfloat dc, float second_gain, bool conjugate);
    void match(int offset, buffer<cfloat>& response) const;
    cfloat find_image(cfloat slope, cfloat odd_turn) const;

    std::vector<int> d_carriers;    // rising
    std::vector<cfloat> d_training; // likewise
    int d_fft_len;
    int d_first_cp;
    int d_stride; // from the first symbol's window to the second's
    int d_backoff;
    float d_last_likeness = 0; // of the last burst
    float d_last_power = 0;
    integer_cfo_search d_offsets;
    delay_profile d_profile;
    fft d_forward;
    double d_cfo = 0; // that the ramp takes off
    buffer<float> d_times;
    buffer<cfloat> d_ramp; // over half a symbol
    buffer<cfloat> d_response;
    buffer<cfloat> d_mirrored; // the same of the conjugate samples
    buffer<cfloat> d_corrected;
    buffer<cfloat> d_combined;
};

} // namespace gr::ncontinuous::dsp
