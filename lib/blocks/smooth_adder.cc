// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ncontinuous/smooth_adder.h>

#include "dsp/transmit/symbol_kernels.h"
#include "symbol_block.h"

namespace gr::ncontinuous {
namespace {

class smooth_adder_impl : public symbol_block<smooth_adder, dsp::symbol_adder>
{
public:
    smooth_adder_impl(const numerology& grid, const smoother& smoother,
                      const std::string& len_tag_key, int pad_len)
        : gr::block("smooth_adder", complex_ports(1), complex_ports(1)),
          symbol_block({grid, smoother}, len_tag_key, pad_len)
    {
    }
};

} // namespace

smooth_adder::sptr smooth_adder::make(const numerology& grid, const smoother& smoother,
                                      const std::string& len_tag_key, int pad_len)
{
    return gnuradio::make_block_sptr<smooth_adder_impl>(grid, smoother, len_tag_key, pad_len);
}

} // namespace gr::ncontinuous
