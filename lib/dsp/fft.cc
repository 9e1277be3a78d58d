// SPDX-License-Identifier: GPL-3.0-or-later
#include "fft.h"

#include <gnuradio/fft/fft.h>

#include <fftw3.h>

namespace gr::ncontinuous::dsp {
namespace {

// FFTW's planner is not thread safe, and stock blocks in the same process use it too.
void destroy(fftwf_plan plan)
{
    const std::scoped_lock lock(gr::fft::planner::mutex());
    fftwf_destroy_plan(plan);
}

} // namespace

fft::fft(int size, direction sign) : d_in(size), d_out(size), d_plan(nullptr, destroy)
{
    const std::scoped_lock lock(gr::fft::planner::mutex());
    d_plan.reset(fftwf_plan_dft_1d(size, reinterpret_cast<fftwf_complex*>(d_in.data()),
                                   reinterpret_cast<fftwf_complex*>(d_out.data()), sign,
                                   FFTW_ESTIMATE));
}

void fft::execute()
{
    fftwf_execute(d_plan.get());
}

} // namespace gr::ncontinuous::dsp
