// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ncontinuous/numerology.h>

#include <complex>
#include <string>
#include <vector>

namespace gr::ncontinuous {

/// The matrices of the smooth signal w[i] = Q C (x[i-1] - Phi x[i]), which is added to length()
/// samples: the last before() of symbol i - 1, and the first of symbol i.
/// Design them in Python, and load() them here.
class smoother
{
public:
    using matrix = std::vector<std::complex<float>>; ///< row by row

    /// Plain OFDM: no smooth signal.
    explicit smoother(numerology grid);
    /// @param q length x rank
    /// @param c rank x carriers
    /// @param before rows of Q that fall ahead of the boundary
    /// @throws std::invalid_argument if the shapes do not fit the grid or a value is not finite
    smoother(numerology grid, matrix q, matrix c, std::string label, int before = 0);

    /// Reads a file that Python's Smoother.save or `ncontinuous design` wrote.
    /// @throws std::invalid_argument naming the file and what is wrong with it
    static smoother load(const std::string& path);
    /// The text of such a file.
    std::string to_json() const;

    const numerology& grid() const { return d_grid; }
    const matrix& q() const { return d_q; }
    const matrix& c() const { return d_c; }
    const std::string& label() const { return d_label; }
    int rank() const { return static_cast<int>(d_c.size()) / d_grid.carrier_count(); }
    int length() const { return d_c.empty() ? 0 : static_cast<int>(d_q.size()) / rank(); }
    int before() const { return d_before; }

    /// @throws std::invalid_argument unless FFT, CP and carriers are those it was made for
    void require_grid(const numerology& grid) const;

private:
    numerology d_grid;
    matrix d_q;
    matrix d_c;
    std::string d_label;
    int d_before;
};

} // namespace gr::ncontinuous
