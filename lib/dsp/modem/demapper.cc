// SPDX-License-Identifier: GPL-3.0-or-later
// Sums may be reordered: each runs over one symbol.
#include "demapper.h"

#include "constellation.h"
#include "dsp/core/simd.h"

namespace gr::ncontinuous::dsp {
namespace {

/// Calls body(slicer, index, re, im) for each point, in the slicer's units and in vectors. Returns
/// the sum of what that returns.
template <typename Body>
float slice(const equalized& symbol, int bits, Body body)
{
    return with_bits(bits, [&](auto constant) {
        using shape = slicer<decltype(constant)::value>;
        return simd::run([body, in = floats(symbol.points.data()), count = symbol.count()](auto) {
            float sum = 0;
            NCONTINUOUS_NO_OVERLAP
            for (int i = 0; i < count; ++i)
                sum += body(shape(), i, in[2 * i] * shape::unit(), in[2 * i + 1] * shape::unit());
            return sum;
        });
    });
}

} // namespace

void nearest_points(const equalized& symbol, int bits, cfloat* nearest)
{
    slice(symbol, bits, [out = floats(nearest)](auto shape, int i, float re, float im) {
        out[2 * i] = shape.nearest(re, im) * (1 / shape.unit());
        out[2 * i + 1] = shape.nearest_imag(re, im) * (1 / shape.unit());
        return 0.0F;
    });
}

void soft_points(const equalized& symbol, int bits, cfloat* mean, float* variance)
{
    slice(symbol, bits,
          [out = floats(mean), variance, snr = symbol.snr.data()](auto shape, int i, float re,
                                                                  float im) {
              const float scale = 1 / shape.unit(), weight = snr[i] * (scale * scale);
              const auto [x, y, doubt] = shape.moments(re, im, weight);
              const bool finite = doubt < 1e4F;
              out[2 * i] = finite ? x * scale : 0;
              out[2 * i + 1] = finite ? y * scale : 0;
              variance[i] = finite ? std::max(doubt * (scale * scale), 0.0F) : 1;
              return 0.0F;
          });
}

void decide(const equalized& symbol, int bits, uint8_t* labels)
{
    slice(symbol, bits, [labels](auto shape, int i, float re, float im) {
        labels[i] = shape.label(re, im);
        return 0.0F;
    });
}

void demap(const equalized& symbol, int bits, llr* llrs)
{
    slice(symbol, bits,
          [llrs, snr = symbol.snr.data(), count = symbol.count()](auto shape, int i, float re,
                                                                  float im) {
              const float gain = snr[i] * (4 / (shape.unit() * shape.unit()));
#pragma GCC unroll 8
              for (int bit = 0; bit < shape.bits; ++bit)
                  llrs[bit * count + i] = shape.evidence(bit, re, im) * gain;
              return 0.0F;
          });
}

void quality_meter::add(const equalized& symbol, int bits)
{
    const float snr =
        slice(symbol, 1, [snr = symbol.snr.data()](auto, int i, float, float) { return snr[i]; });
    const float error = slice(symbol, bits, [](auto shape, int, float re, float im) {
        const float x = re - shape.nearest(re, im), y = im - shape.nearest_imag(re, im);
        return (x * x + y * y) * (1 / (shape.unit() * shape.unit()));
    });
    if (!std::isfinite(snr + error)) // the code may well carry the frame past such a symbol
        return;
    d_count += symbol.count();
    d_snr += snr;
    d_error += error;
}

} // namespace gr::ncontinuous::dsp
