// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ncontinuous/packet_tx.h>

#include "dsp/core/require.h"
#include "dsp/transmit/level.h"
#include "packet_encoder.h"
#include "scheduling.h"

#include <gnuradio/ncontinuous/modulator.h>

namespace gr::ncontinuous {
namespace {

class packet_tx_impl : public packet_tx
{
public:
    packet_tx_impl(std::shared_ptr<packet_encoder> encoder, const modulator::sptr& modulator,
                   int zeros)
        : gr::hier_block2("packet_tx", complex_ports(0), complex_ports(1)),
          d_encoder(std::move(encoder)), d_zeros(zeros)
    {
        for (const char* port : {"in", "notches"}) {
            message_port_register_hier_in(pmt::intern(port));
            msg_connect(unowned(this), port, d_encoder, port);
        }
        connect(d_encoder, 0, modulator, 0);
        connect(modulator, 0, self(), 0);
        d_encoder->stop_detector = stop_detector::inside(*this);
    }

    bool send(std::vector<uint8_t> data, double timeout_s, std::optional<time> tx_time,
              const std::optional<std::string>& mcs, std::optional<double> doppler_hz) override
    {
        return d_encoder->send(std::move(data),
                               tx_time ? pmt::make_tuple(pmt::from_uint64(tx_time->first),
                                                         pmt::from_double(tx_time->second))
                                       : pmt::PMT_NIL,
                               {mcs, doppler_hz, {}}, timeout_s);
    }

    void finish() override { d_encoder->finish(); }

    void set_mcs(const std::string& mcs) override { d_encoder->set_scheme(dsp::mcs::parse(mcs)); }

    void set_smoother(const smoother& smoother) override { d_encoder->set_smoother(smoother); }
    void set_doppler(double doppler_hz) override { d_encoder->set_doppler(doppler_hz); }
    void set_notches(const bands& notches) override { d_encoder->set_notches(notches); }

    uint64_t burst_len(int payload_bytes, const std::optional<std::string>& mcs,
                       std::optional<double> doppler_hz) const override
    {
        return d_encoder->burst_len(payload_bytes, {mcs, doppler_hz, {}}) + d_zeros;
    }

    uint64_t packets_sent() const override { return d_encoder->sent; }
    uint64_t packets_dropped() const override { return d_encoder->dropped; }

private:
    const std::shared_ptr<packet_encoder> d_encoder;
    const int d_zeros; // before and after each burst
};

} // namespace

packet_tx::sptr packet_tx::make(const numerology& grid, const smoother& smoother,
                                const std::string& mcs, const std::string& len_tag_key,
                                std::optional<double> level_db, int pad_len, size_t queue_bytes,
                                int lead_len, std::optional<double> max_evm_db, double doppler_hz,
                                const bands& notches)
{
    // All that can throw comes first: a hierarchical block whose constructor throws is leaked.
    require(!len_tag_key.empty(), "len_tag_key is empty: bursts need a length tag");
    const double level = level_db ? *level_db : dsp::safe_level_db(smoother);
    require(std::abs(level) <= 200, "level_db must be -200 to 200, not ", level);
    const auto scale =
        static_cast<float>(std::pow(10, level / 20) / std::sqrt(grid.carrier_count()));
    auto encoder =
        gnuradio::make_block_sptr<packet_encoder>(grid, smoother, len_tag_key, queue_bytes);
    auto shaper =
        modulator::make(grid, smoother, len_tag_key, max_evm_db ? 1 : scale, pad_len, lead_len);
    encoder->set_scheme(dsp::mcs::parse(mcs));
    encoder->set_doppler(doppler_hz);
    encoder->set_notches(notches);
    if (max_evm_db)
        encoder->reduce_peaks(level_db, *max_evm_db);
    return gnuradio::make_block_sptr<packet_tx_impl>(encoder, shaper, lead_len + pad_len);
}

} // namespace gr::ncontinuous
