// SPDX-License-Identifier: GPL-3.0-or-later
#include "fft.h"

#include <gnuradio/fft/fft.h>

#include <fftw3.h>

#include <algorithm>

namespace gr::ncontinuous::dsp {
namespace {

// FFTW's planner is not thread safe, and stock blocks in the same process use it too.
void destroy(fftwf_plan plan)
{
    const std::scoped_lock lock(gr::fft::planner::mutex());
    fftwf_destroy_plan(plan);
}

fftwf_complex* as_fftw(const cfloat* values)
{
    return reinterpret_cast<fftwf_complex*>(const_cast<cfloat*>(values));
}

/// A plan serves other arrays if they are aligned as its own.
bool aligned(const cfloat* values)
{
    return fftwf_alignment_of(*as_fftw(values)) == 0;
}

} // namespace

fft::fft(int size, direction sign) : d_in(size), d_out(size), d_plan(nullptr, destroy)
{
    const std::scoped_lock lock(gr::fft::planner::mutex());
#ifdef FFTW3F_THREADS
    // As GNU Radio does before its first plan. Or its blocks would find a planner of another kind,
    // and refuse and overwrite the user's wisdom.
    fftwf_init_threads();
#endif
    d_plan.reset(
        fftwf_plan_dft_1d(size, as_fftw(d_in.data()), as_fftw(d_out.data()), sign, FFTW_ESTIMATE));
}

void fft::execute()
{
    fftwf_execute(d_plan.get());
}

void fft::execute_from(const cfloat* samples)
{
    if (!aligned(samples)) {
        std::copy_n(samples, d_in.size(), in());
        samples = in();
    }
    fftwf_execute_dft(d_plan.get(), as_fftw(samples), as_fftw(out()));
}

void fft::execute_to(cfloat* result)
{
    fftwf_execute_dft(d_plan.get(), as_fftw(in()), as_fftw(aligned(result) ? result : out()));
    if (!aligned(result))
        std::copy(d_out.begin(), d_out.end(), result);
}

} // namespace gr::ncontinuous::dsp
