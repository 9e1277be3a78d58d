// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ncontinuous/numerology.h>

namespace gr::ncontinuous {

/// Samples from preamble_sync or cp_sync in; a vector of equalized carriers out for each data
/// symbol, and on a second, optional output the noise variance of each.
///
/// Behind preamble_sync the first reference follows the training symbols. Behind cp_sync the block
/// searches for it. The first vector of a signal gets the tags that began it. Output stops when
/// three references in a row are missing.
class zf_receiver : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<zf_receiver>;

    /// @param reference    the reference symbol: a value for each carrier, best all of one size
    /// @param interval     symbols from one reference to the next
    /// @param pilots       carriers that keep their reference value in data symbols; not output
    /// @param training_len symbols between `burst_start` and the first reference
    /// @param pilot_signs  1 or -1 for the pilots of each symbol, counted from each reference
    static sptr make(const numerology& grid, const std::vector<gr_complex>& reference,
                     int interval = 2, const std::vector<int>& pilots = {}, int training_len = 0,
                     const std::vector<int>& pilot_signs = {});
};

} // namespace gr::ncontinuous
