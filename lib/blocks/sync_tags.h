// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <pmt/pmt.h>

namespace gr::ncontinuous {

/// The keys of the tags that front_end sends the synchronizers, and that they send the receivers.
struct sync_tags {
    pmt::pmt_t max_cfo = pmt::intern("max_cfo");
    pmt::pmt_t iq_image = pmt::intern("iq_image");
    pmt::pmt_t burst_start = pmt::intern("burst_start");
    pmt::pmt_t symbol_start = pmt::intern("symbol_start");
    pmt::pmt_t cfo = pmt::intern("cfo");
};

} // namespace gr::ncontinuous
