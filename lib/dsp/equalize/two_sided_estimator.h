// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel_spread.h"
#include "combiner.h"
#include "fading_filter.h"

namespace gr::ncontinuous::dsp {

/// The channel and the noise on each resource element of a span of symbols, from the elements on
/// both sides of it, in time and in frequency.
///
/// Method: a fading_filter, designed for the measured Doppler and delay spread, runs forwards and
/// then backwards. It learns from pilots, and from soft decisions by how sure they are. An
/// element's channel is the mean of the two predictions, so its own decision does not confirm
/// itself. What is then left over gives a noise_map, and with that the filter runs again. Range: a
/// rising grid with neighbouring carriers; any steps of gain.
class two_sided_estimator
{
public:
    two_sided_estimator(int fft_len, int cp_len) : d_fft_len(fft_len), d_cp_len(cp_len) { }

    /// @param payload, bits the first symbol whose data is not BPSK, and the bits in its points
    void run(const resource_grid& received, const resource_map& map, int64_t first, int count,
             int64_t payload, int bits);
    /// Gives one symbol of that span, of each antenna that has a signal.
    void add_to(combiner& sums, int64_t symbol);

private:
    /// All is scaled to a signal of unit power. The buffers have a row for each symbol.
    struct antenna {
        float amplitude = 0; // that it was divided by; 0 if there is no signal
        fading_filter filter;
        cfloat gain; // on top of the filter's channel
        buffer<cfloat> received;
        buffer<float> noise;
        buffer<cfloat> channel;
        buffer<float> variance; // of the channel
        // The filter's prediction for one symbol.
        buffer<cfloat> next_channel;
        buffer<float> next_variance;
    };

    void prepare(antenna& one, const grid_span& span) const;
    void step(int t, bool backwards);
    void follow_gain(antenna& one, int t);
    void predict(antenna& one, const std::vector<int>& places) const;
    void decide(int t, bool predicted);
    void learn(antenna& one, int t, const std::vector<int>& places);
    float learn_noise();

    int d_fft_len;
    int d_cp_len;
    const resource_map* d_map = nullptr;
    int64_t d_first = 0;
    int d_count = 0;
    int64_t d_payload = 0;
    int d_bits = 1;
    int d_width = 0;
    std::vector<antenna> d_antennas;

    // Of one symbol.
    equalized d_combined;
    buffer<cfloat> d_sent; // the mean of each element, and the variance about it
    buffer<float> d_doubt;
    buffer<cfloat> d_values;
    buffer<cfloat> d_expected;
    buffer<float> d_weights;
};

} // namespace gr::ncontinuous::dsp
