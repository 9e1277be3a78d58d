// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ncontinuous/modulator.h>

#include "dsp/transmit/symbol_kernels.h"
#include "symbol_block.h"

namespace gr::ncontinuous {
namespace {

class modulator_impl : public symbol_block<modulator, dsp::symbol_modulator>
{
public:
    modulator_impl(const numerology& grid, const smoother& smoother, const std::string& len_tag_key,
                   float scale, int pad_len, int lead_len)
        : gr::block("modulator", complex_ports(1, grid.carrier_count()), complex_ports(1)),
          symbol_block({grid, smoother, scale}, len_tag_key, pad_len, lead_len)
    {
        const uint64_t period = grid.cp_pattern().size();
        set_relative_rate(grid.symbol_start(period), period);
    }
};

} // namespace

modulator::sptr modulator::make(const numerology& grid, const smoother& smoother,
                                const std::string& len_tag_key, float scale, int pad_len,
                                int lead_len)
{
    return gnuradio::make_block_sptr<modulator_impl>(grid, smoother, len_tag_key, scale, pad_len,
                                                     lead_len);
}

} // namespace gr::ncontinuous
