// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "types.h"

#include <algorithm>

namespace gr::ncontinuous::dsp {

/// The latest samples of a stream, in one piece and by their offsets. Zeros precede the stream.
class sample_history
{
public:
    /// @param kept  samples before end() that make_room() leaves
    /// @param batch the most room that it makes
    /// @param slack places past that room, for loops that work in whole vectors
    sample_history(int kept, int batch, int slack = 0)
        : d_kept(kept), d_capacity(kept + batch), d_samples(d_capacity + slack), d_begin(-kept)
    {
    }

    int64_t begin() const { return d_begin; }
    int64_t end() const { return d_end; }
    cfloat* at(int64_t offset) { return d_samples.data() + (offset - d_begin); }
    const cfloat* at(int64_t offset) const { return d_samples.data() + (offset - d_begin); }

    /// Returns how many of `wanted` samples append() may take, which is at least one.
    int make_room(int64_t wanted)
    {
        reserve(1);
        return static_cast<int>(std::min(wanted, d_begin + d_capacity - d_end));
    }

    void append(const cfloat* samples, int count)
    {
        std::copy_n(samples, count, at(d_end));
        d_end += count;
    }

    /// Returns where up to a batch of samples may be written, which extend() then appends.
    cfloat* reserve(int count)
    {
        if (d_end + count > d_begin + d_capacity) {
            std::copy_n(at(d_end - d_kept), d_kept, d_samples.data());
            d_begin = d_end - d_kept;
        }
        return at(d_end);
    }
    void extend(int count) { d_end += count; }

private:
    int d_kept;
    int d_capacity;
    buffer<cfloat> d_samples;
    int64_t d_begin;
    int64_t d_end = 0;
};

} // namespace gr::ncontinuous::dsp
