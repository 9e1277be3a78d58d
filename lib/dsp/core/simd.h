// SPDX-License-Identifier: GPL-3.0-or-later
// Function multiversioning for fused loops that VOLK has no kernel for:
//
//     simd::run([=](auto lanes) { ...a plain loop, or one on simd::vec<float, lanes>... });
//
// compiles the body once for each instruction set, and runs the best that the processor has.
// NCONTINUOUS_SIMD=portable or avx2 caps the choice, so that tests can compare them.
#pragma once

#include <cstdint>
#include <cstring>
#include <type_traits>

// For a loop with sums, whose arrays do not overlap. OpenMP's reductions end in a slow scalar loop.
#ifdef __clang__
#define NCONTINUOUS_NO_OVERLAP _Pragma("clang loop vectorize(assume_safety)")
#else
#define NCONTINUOUS_NO_OVERLAP _Pragma("GCC ivdep")
#endif

// Picks lanes by their numbers, which count on through the second vector.
#ifdef __clang__
#define NCONTINUOUS_SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define NCONTINUOUS_SHUFFLE(a, b, ...) __builtin_shuffle(a, b, decltype(a < b){__VA_ARGS__})
#endif

namespace gr::ncontinuous::dsp::simd {

enum class level { portable, avx2, avx512 };

extern const level active;
const char* active_name();

template <typename T, int Lanes>
struct vector_of {
    using type [[gnu::vector_size(Lanes * sizeof(T))]] = T;
    using unaligned [[gnu::vector_size(Lanes * sizeof(T)), gnu::aligned(1), gnu::may_alias]] = T;
};

template <typename T, int Lanes>
using vec = typename vector_of<T, Lanes>::type;

/// The vector that starts at any address.
template <int Lanes, typename T>
[[gnu::always_inline]] inline typename vector_of<T, Lanes>::unaligned& at(T* address)
{
    return *reinterpret_cast<typename vector_of<T, Lanes>::unaligned*>(address);
}

template <int Lanes, typename T>
[[gnu::always_inline]] inline const typename vector_of<T, Lanes>::unaligned& at(const T* address)
{
    return *reinterpret_cast<const typename vector_of<T, Lanes>::unaligned*>(address);
}

/// The same, loaded once. GCC would load it again for each instruction that uses it.
template <int Lanes, typename T>
[[gnu::always_inline]] inline const volatile typename vector_of<T, Lanes>::unaligned&
once(const T* address)
{
    return at<Lanes>(address);
}

/// Fills a vector with copies of two floats, in one load.
template <typename Vec>
[[gnu::always_inline]] inline void repeat_pair(const float* pair, Vec& copies)
{
    int64_t both = 0;
    std::memcpy(&both, pair, sizeof both);
    copies = reinterpret_cast<Vec>(both + vec<int64_t, sizeof(Vec) / sizeof both>{});
}

/// Floats in the widest vector. Arrays that vector code reads are padded to a multiple of it.
constexpr int max_lanes = 16;

// Each copies the body, so that its captures can stay in registers whatever the loop stores.
#ifdef __x86_64__
template <typename Body>
[[gnu::target("avx512f,avx512bw,avx512dq,avx512vl,fma,bmi2"),
  gnu::flatten]] auto run_avx512(const Body& body)
{
    return Body(body)(std::integral_constant<int, 16>());
}

template <typename Body>
[[gnu::target("avx2,fma,bmi2"), gnu::flatten]] auto run_avx2(const Body& body)
{
    return Body(body)(std::integral_constant<int, 8>());
}
#endif

template <typename Body>
auto run(const Body& body)
{
#ifdef __x86_64__
    if (active == level::avx512)
        return run_avx512(body);
    if (active == level::avx2)
        return run_avx2(body);
#endif
    return Body(body)(std::integral_constant<int, 4>());
}

} // namespace gr::ncontinuous::dsp::simd
