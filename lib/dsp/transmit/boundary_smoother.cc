// SPDX-License-Identifier: GPL-3.0-or-later
#include "boundary_smoother.h"

#include "cholesky.h"
#include "dsp/core/simd.h"

#include <algorithm>

namespace gr::ncontinuous::dsp {
namespace {

constexpr int widest_fit = 640;
constexpr int fit_step = 8;
/// The fit takes the samples to hold noise of this power, which keeps its weights small.
constexpr double sample_noise = 1e-13;
/// The energy of the smooth signal's error, noise included, in samples of the signal.
constexpr double most_error = 2e-12;

/// The samples of a fit go outwards from the boundary: 0, -1, 1, -2, ...
int fit_time(int index)
{
    return index % 2 == 0 ? index / 2 : -(index + 1) / 2;
}

/// Of a signal that fills little of its band, a fit needs only every so many samples.
int stride_of(const numerology& grid)
{
    const auto [lowest, highest] =
        std::minmax_element(grid.carriers().begin(), grid.carriers().end());
    return std::clamp(grid.fft_len() / (2 * (*highest - *lowest + 1)), 1, 4);
}

/// Returns the rows that act on samples of the jump as C does on its carriers, or none.
std::vector<cfloat> fitted_rows(const smoother& smoother, int stride)
{
    const numerology& grid = smoother.grid();
    const int count = grid.carrier_count(), rank = smoother.rank();
    const int widest = std::min(widest_fit, grid.fft_len() / 2 / stride);
    const tone_table tones(grid.fft_len());
    // Sums over the carriers: of their tones at each lag, and of those times each row of C.
    std::vector<cdouble> lags;
    std::vector<double> errors(rank), energies(rank);
    std::vector<std::vector<cdouble>> solved(rank);
    for (int r = 0; r < rank; ++r) {
        for (int m = 0; m < smoother.length(); ++m)
            energies[r] += std::norm(cdouble(smoother.q()[m * rank + r])) / count;
        for (int k = 0; k < count; ++k)
            errors[r] += std::norm(cdouble(smoother.c()[r * count + k]));
    }
    cholesky gram;
    std::vector<cdouble> row, turns(count);
    for (int width = 1; width <= widest; ++width) {
        const int time = fit_time(width - 1);
        lags.emplace_back(width == 1 ? sample_noise * count : 0);
        for (int k = 0; k < count; ++k) {
            lags.back() += tones.at(grid.carriers()[k], stride * (width - 1));
            turns[k] = tones.at(grid.carriers()[k], -stride * time);
        }
        row.clear();
        for (int i = 0; i < width; ++i)
            row.push_back(hermitian(lags, fit_time(i) - time));
        if (!gram.add_row(row))
            break;
        double error = 0;
        for (int r = 0; r < rank; ++r) {
            cdouble sum = 0;
            for (int k = 0; k < count; ++k)
                sum += cdouble(smoother.c()[r * count + k]) * turns[k];
            solved[r].push_back(sum);
            gram.forward(solved[r].data(), width - 1);
            errors[r] -= std::norm(solved[r].back());
            error += std::abs(energies[r] * errors[r]);
        }
        if (width % fit_step != 0 || !(error <= most_error * (1 + grid.fft_len() / 256.0)))
            continue;
        std::vector<cfloat> rows(static_cast<size_t>(rank) * width);
        for (int r = 0; r < rank; ++r) {
            gram.backward(solved[r].data());
            for (int i = 0; i < width; ++i)
                rows[r * width + width / 2 + fit_time(i)] = cfloat(solved[r][i]);
        }
        return rows;
    }
    return {};
}

} // namespace

boundary_smoother::boundary_smoother(const smoother& smoother)
    : d_fft_len(smoother.grid().fft_len()), d_stride(stride_of(smoother.grid())),
      d_map(d_fft_len, smoother.grid().carriers())
{
    if (smoother.rank() == 0)
        return;
    const std::vector<cfloat> rows = fitted_rows(smoother, d_stride);
    if (rows.empty()) {
        d_fft.emplace(d_fft_len, fft::forward);
        d_carriers.resize(smoother.grid().carrier_count());
        d_product = low_rank(smoother.q(), smoother.c(), smoother.grid().carrier_count());
    } else {
        d_jump.resize(rows.size() / smoother.rank());
        d_product = low_rank(smoother.q(), rows, static_cast<int>(d_jump.size()));
    }
}

const cfloat* boundary_smoother::signal(const cfloat* old_body, const cfloat* body, int cp_len)
{
    const int period = d_fft_len, width = d_fft ? period : static_cast<int>(d_jump.size());
    cfloat* jump = d_fft ? d_fft->in() : d_jump.data();
    const int first = d_fft ? 0 : -width / 2;
    const int stride = d_fft ? 1 : d_stride;
    for (int done = 0; done < width;) {
        const int old_place = ((first + done) * stride + period) % period;
        const int place = ((first + done) * stride - cp_len + 2 * period) % period;
        const int count =
            std::min(width - done, divide_up(period - std::max(old_place, place), stride));
        simd::run([old = floats(old_body + old_place), own = floats(body + place),
                   out = floats(jump + done), count, step = 2 * stride](auto) {
            if (step > 2) {
                for (int i = 0; i < count; ++i)
                    simd::at<2>(out + 2 * i) =
                        simd::at<2>(old + step * i) - simd::at<2>(own + step * i);
                return;
            }
#pragma omp simd
            for (int i = 0; i < 2 * count; ++i)
                out[i] = old[i] - own[i];
        });
        done += count;
    }
    if (!d_fft)
        return d_product.apply(jump);
    d_fft->execute();
    d_map.from_bins(d_fft->out(), 1.0F / static_cast<float>(period), d_carriers.data());
    return d_product.apply(d_carriers.data());
}

} // namespace gr::ncontinuous::dsp
