// SPDX-License-Identifier: GPL-3.0-or-later
#include "notch_design.h"

#include "cholesky.h"
#include "dsp/core/fft.h"
#include "dsp/core/fft_window.h"
#include "dsp/core/require.h"

#include <algorithm>
#include <set>

namespace gr::ncontinuous::dsp {
namespace {

// Densities, against that on the carriers. The spectrum ripples by 3 dB about the first.
constexpr double notch_limit = 2e-7;
constexpr double lowest_outer_limit = 1e-9;
constexpr double guard_limit = 0.15;   // no bump beside the carriers
constexpr double energy_weight = 2e-3; // against interference: it holds the peaks down
// A bin's price is the interference that meeting its limit may cost, were all bins like it.
constexpr double first_price = 2e-5;
constexpr double highest_outer_price = 1e-3; // so that the notches come first
constexpr double affordable = 7e-5;
constexpr int most_rounds = 16;
constexpr int longest = 1024;

using column = std::vector<cdouble>;

/// One carrier that stands for `count` of them: an edge changes slowly from one to the next.
struct probe {
    int carrier;
    double count;
};

/// Takes every carrier at the ends of each run of neighbours, and ever fewer towards its middle.
std::vector<probe> probes_of(const std::set<int>& carriers)
{
    std::vector<probe> probes;
    for (auto next = carriers.begin(); next != carriers.end();) {
        const int first = *next;
        int last = first;
        while (++next != carriers.end() && *next <= last + 2) // across a lone gap, as at DC
            last = *next;
        for (int low = first, high = last; low <= high;) {
            const int step = std::min(std::max(1, low - first - 1), (high - low) / 2 + 1);
            probes.push_back({low + (step - 1) / 2, static_cast<double>(step)});
            if (high - low >= step)
                probes.push_back({high - (step - 1) / 2, static_cast<double>(step)});
            low += step;
            high -= step;
        }
    }
    return probes;
}

/// Frequencies are bins, `fine` of them to a spacing.
/// An edge on carrier k has the spectrum t(k - f) - DFT(a)(f),
/// where t is that of a tone switched on, and a is the carrier's column of Q C.
class notch_problem
{
public:
    notch_problem(const numerology& grid, const std::set<int>& carriers, int samples)
        : fine(std::clamp(2048 / grid.fft_len(), 1, 4)), length(samples), d_grid(grid),
          d_size(fine * grid.fft_len()), d_tones(d_size), d_probes(probes_of(carriers)),
          d_fft(d_size, fft::forward), d_slopes(2 * static_cast<size_t>(d_size))
    {
        const int cp = grid.min_cp_len(), backoff = window_backoff(grid);
        // What the CP cannot hide goes half to each side.
        before = std::clamp(backoff + (length - cp) / 2, std::min(backoff, length / 2), length / 2);
        for (int i = 1; i < d_size; ++i)
            d_slopes[i] = d_slopes[i + d_size] = 0.5 / std::tan(pi * i / d_size);

        std::vector<double> in_band(d_size);
        for (const int k : carriers)
            in_band[bin(fine * k)] =
                2 / std::pow(grid.fft_len(), 2) / static_cast<double>(carriers.size());
        d_in_band = correlation(in_band);
        // Echoes make the window early, and an error in timing a little late.
        d_early.assign(cp + 1, 0);
        double sum = 0;
        for (int offset = -cp; offset <= 0; ++offset) {
            const double spread = offset < -backoff ? 0.08 * cp : 0.15 * std::max(backoff, 1);
            d_early[offset + cp] = sum += std::exp(-std::abs(offset + backoff) / spread);
        }
        for (double& share : d_early)
            share /= sum;
    }

    int bin(int frequency) const { return (frequency % d_size + d_size) % d_size; }

    /// The density at each bin, given each probe's column, which begins `lead` before the boundary.
    std::vector<double> density(const std::vector<column>& columns, int lead)
    {
        std::vector<double> levels(d_size);
        for (size_t p = 0; p < d_probes.size(); ++p) {
            std::fill_n(d_fft.in(), d_size, 0);
            for (size_t m = 0; m < columns[p].size(); ++m)
                d_fft.in()[bin(static_cast<int>(m) - lead)] += cfloat(columns[p][m]);
            d_fft.execute();
            const double* slopes = slopes_from(d_probes[p].carrier);
            const double scale =
                2 * d_probes[p].count / d_grid.fft_len() / (d_grid.fft_len() + d_grid.min_cp_len());
            for (int f = 0; f < d_size; ++f)
                levels[f] += scale * std::norm(cdouble(0.5, -slopes[f]) - cdouble(d_fft.out()[f]));
        }
        return levels;
    }

    std::vector<double> density(const smoother& base)
    {
        const std::vector<int>& carriers = d_grid.carriers();
        std::vector<column> columns;
        for (const probe& one : d_probes) {
            const auto distance = [&](int k) { return std::abs(k - one.carrier); };
            const size_t place =
                std::min_element(carriers.begin(), carriers.end(),
                                 [&](int a, int b) { return distance(a) < distance(b); }) -
                carriers.begin();
            column& values = columns.emplace_back(base.length());
            for (size_t r = 0, rank = base.rank(); r < rank; ++r)
                for (size_t m = 0; m < values.size(); ++m)
                    values[m] += cdouble(base.q()[m * rank + r]) *
                                 cdouble(base.c()[r * carriers.size() + place]);
        }
        return density(columns, base.before());
    }

    /// Factors the normal equations for these weights on the bins.
    void weigh(const std::vector<double>& weights)
    {
        d_weights = weights;
        d_lags = correlation(weights);
        const int cp = d_grid.min_cp_len();
        const auto at_most = [&](int offset) {
            return offset < -cp ? 0 : d_early[std::min(offset, 0) + cp];
        };
        const double ridge =
            energy_weight * d_grid.fft_len() * d_in_band[0].real() / d_grid.carrier_count() +
            1e-13 * d_lags[0].real();
        d_gram = {};
        for (int m = 0; m < length; ++m) {
            column row(m + 1);
            for (int n = 0; n <= m;
                 ++n) // a window sees both rows in its own symbol, or in the next
                row[n] = d_lags[m - n] +
                         d_in_band[m - n] * (at_most(n - before - cp) + 1 - at_most(m - before));
            row[m] += ridge;
            require(d_gram.add_row(std::move(row)),
                    "no smoother can be designed for these notches");
        }
    }

    /// A carrier's right-hand side: the sum over the bins of weight, tone and t.
    column matched(int carrier) const
    {
        column sums(length);
        sums[before] = {d_lags[0].real() / 2,
                        -real_dot(d_weights.data(), slopes_from(carrier), d_size)};
        // t (1 - exp(j (omega - nu))) = 1, so each sum follows from the one beside it.
        const cdouble turn = d_tones.at(fine * carrier, 1);
        for (int m = before + 1; m < length; ++m)
            sums[m] = turn * sums[m - 1] + d_lags[m - before];
        for (int m = before; m > 0; --m)
            sums[m - 1] = std::conj(turn) * (sums[m] - hermitian(d_lags, m - before));
        return sums;
    }

    /// The probes' solutions, in the space where the cost of an error is its squared length.
    std::vector<column> whitened() const
    {
        std::vector<column> columns;
        columns.reserve(d_probes.size());
        for (const probe& one : d_probes)
            columns.push_back(matched(one.carrier));
        d_gram.forward(columns);
        return columns;
    }

    std::vector<column> restored(std::vector<column> columns) const
    {
        d_gram.backward(columns);
        return columns;
    }

    int fine;
    int length;
    int before;

private:
    /// t(k - f) is 1/2 less j times these, for each bin f.
    const double* slopes_from(int carrier) const { return &d_slopes[d_size - bin(fine * carrier)]; }

    column correlation(const std::vector<double>& weights) const
    {
        column lags(length);
        for (int f = 0; f < d_size; ++f)
            if (weights[f] != 0)
                d_tones.add(f, weights[f], lags);
        return lags;
    }

    const numerology& d_grid;
    int d_size;
    tone_table d_tones;
    std::vector<probe> d_probes;
    fft d_fft;
    std::vector<double> d_slopes;
    column d_in_band;            // what two rows of Q put on the carriers, by their distance
    std::vector<double> d_early; // the share of the windows that begin by each sample of the CP
    std::vector<double> d_weights;
    column d_lags;
    cholesky d_gram;
};

/// An orthonormal basis that leaves no more than `error` of any column: Gram-Schmidt, largest
/// first.
std::vector<column> basis_of(std::vector<column> columns, double error)
{
    const auto energy = [](const column& values) {
        return dot(values.data(), values.data(), values.size()).real();
    };
    std::vector<column> basis;
    while (!columns.empty()) {
        std::vector<double> energies(columns.size());
        std::transform(columns.begin(), columns.end(), energies.begin(), energy);
        const auto largest = std::max_element(energies.begin(), energies.end());
        if (*largest <= error && !basis.empty())
            break;
        const auto place = columns.begin() + (largest - energies.begin());
        column& axis = basis.emplace_back(std::move(*place));
        columns.erase(place);
        for (cdouble& value : axis)
            value /= std::sqrt(*largest);
        for (column& values : columns)
            subtract(axis.data(), dot(axis.data(), values.data(), axis.size()), values.data(),
                     axis.size());
    }
    return basis;
}

/// The highest density for each bin, or 0 where there is no limit.
std::vector<double> limits_of(notch_problem& problem, const smoother& base,
                              const std::vector<notch>& notches, const std::set<int>& carriers)
{
    const int size = base.grid().fft_len(), fine = problem.fine;
    const auto [lowest, highest] =
        std::minmax_element(base.grid().carriers().begin(), base.grid().carriers().end());
    std::vector<double> limits = problem.density(base);
    for (double& limit : limits)
        limit = std::max(limit, lowest_outer_limit);
    for (int f = fine * *lowest; f <= fine * *highest; ++f)
        limits[problem.bin(f)] = guard_limit;
    for (const auto [low, high] : notches) {
        require(low <= high && low >= -size && high <= size,
                "a notch must rise and lie within the sampled band, not ", low, " to ", high,
                " spacings");
        for (auto f = static_cast<int>(std::floor(fine * low)); f <= std::ceil(fine * high); ++f)
            limits[problem.bin(f)] = std::min(limits[problem.bin(f)], notch_limit);
    }
    for (const int k : carriers)
        for (int f = fine * (k - 2) + 1; f < fine * (k + 2); ++f)
            limits[problem.bin(f)] = 0;
    return limits;
}

/// Weighs the problem so that its solution meets the limits. Returns false as soon as that would
/// cost more interference than `most`.
bool balance(notch_problem& problem, const std::vector<double>& limits, int fft_len, double most)
{
    const auto bins = static_cast<double>(limits.size());
    const int fewest_rounds = problem.length <= 128 ? 6 : 3; // those that it has time for
    const double unit = 2 / bins / fft_len / fft_len;
    std::vector<double> prices(limits.size(), first_price), weights(limits.size());
    for (int round = 0;; ++round) {
        for (size_t f = 0; f < limits.size(); ++f)
            weights[f] = limits[f] > 0 ? unit * prices[f] / limits[f] : 0;
        problem.weigh(weights);
        const auto levels = problem.density(problem.restored(problem.whitened()), problem.before);
        double cost = 0, excess = 0;
        for (size_t f = 0; f < limits.size(); ++f) {
            if (limits[f] == 0)
                continue;
            prices[f] *= std::pow(std::clamp(levels[f] / limits[f], 0.1, 1e3), 0.7);
            prices[f] = std::min(prices[f], limits[f] == notch_limit ? 1 : highest_outer_price);
            excess = std::max(excess, limits[f] == notch_limit ? levels[f] / limits[f] : 0);
            cost += prices[f] / bins;
        }
        if (round > 0 && cost > most)
            return false;
        if (round == most_rounds || (round >= fewest_rounds && excess < 1.3))
            return true;
    }
}

/// Each carrier takes the best mix of a few shapes, which span the probes' solutions.
smoother factored(const notch_problem& problem, const smoother& base, const std::set<int>& carriers)
{
    const numerology& grid = base.grid();
    const size_t count = grid.carrier_count();
    const std::vector<column> shapes = problem.restored(basis_of(problem.whitened(), 1e-8 / count));
    smoother::matrix q(problem.length * shapes.size()), c(shapes.size() * count);
    for (size_t i = 0; i < q.size(); ++i)
        q[i] = cfloat(shapes[i % shapes.size()][i / shapes.size()]);
    for (size_t k = 0; k < count; ++k) {
        if (carriers.count(grid.carriers()[k]) == 0)
            continue;
        const column sums = problem.matched(grid.carriers()[k]);
        for (size_t r = 0; r < shapes.size(); ++r)
            c[r * count + k] = cfloat(dot(shapes[r].data(), sums.data(), sums.size()));
    }
    return {grid, std::move(q), std::move(c), base.label() + ", notched", problem.before};
}

} // namespace

smoother notched(const smoother& base, const std::vector<notch>& notches,
                 const std::vector<int>& silent)
{
    const numerology& grid = base.grid();
    std::set<int> carriers(grid.carriers().begin(), grid.carriers().end());
    for (const int k : silent)
        carriers.erase(k);
    require(!carriers.empty(), "the notches leave no carrier");
    if (notches.empty() || base.rank() == 0)
        return base;

    // The guard sets the least length. Many notches, or wide ones, need more.
    const int size = grid.fft_len(), most = std::min(longest, size * 2 / 3);
    int length = std::clamp(grid.min_cp_len() * 5 / 4, divide_up(size, 8), divide_up(size, 3));
    for (;; length += length / 2 + 1) {
        notch_problem problem(grid, carriers, std::min(length, most));
        if (balance(problem, limits_of(problem, base, notches, carriers), size,
                    length < most ? affordable : INFINITY))
            return factored(problem, base, carriers);
    }
}

} // namespace gr::ncontinuous::dsp
