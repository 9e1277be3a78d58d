// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <new>
#include <vector>

namespace gr::ncontinuous::dsp {

using cfloat = std::complex<float>;
using cdouble = std::complex<double>;

/// A log-likelihood ratio, ln(P(bit is 0) / P(bit is 1)).
using llr = float;

constexpr double pi = 3.14159265358979323846;

/// A larger sample counts as broken. Sums of its square still fit a float.
constexpr float max_amplitude = 1e12F;

/// VOLK's allocator aligns only for the kernels that VOLK chose, which may be narrower than ours.
template <typename T>
struct cache_line_allocator {
    using value_type = T;
    static constexpr std::align_val_t alignment{64};

    cache_line_allocator() = default;
    template <typename U>
    cache_line_allocator(const cache_line_allocator<U>& /*other*/)
    {
    }
    T* allocate(size_t n) { return static_cast<T*>(::operator new(n * sizeof(T), alignment)); }
    void deallocate(T* p, size_t /*n*/) { ::operator delete(p, alignment); }
    bool operator==(const cache_line_allocator& /*other*/) const { return true; }
    bool operator!=(const cache_line_allocator& /*other*/) const { return false; }
};

template <typename T>
using buffer = std::vector<T, cache_line_allocator<T>>;

inline float* floats(cfloat* values)
{
    return reinterpret_cast<float*>(values);
}

inline const float* floats(const cfloat* values)
{
    return reinterpret_cast<const float*>(values);
}

inline cfloat phasor(double radians)
{
    return cfloat(std::polar(1.0, radians));
}

constexpr int round_up(int value, int step)
{
    return (value + step - 1) / step * step;
}

constexpr int divide_up(int count, int size)
{
    return (count + size - 1) / size;
}

} // namespace gr::ncontinuous::dsp
