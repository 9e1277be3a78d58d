# SPDX-License-Identifier: GPL-3.0-or-later
"""gr-dtv's transmitters for DVB-T and DVB-T2, and its receiver for DVB-T."""

from fractions import Fraction

import numpy as np
from gnuradio import blocks, digital, dtv, fft, gr
from scipy import signal
from standard_signals import Signal, qam

RATE = 64e6 / 7
GUARDS = ("1/4", "1/8", "1/16", "1/32")
_ALL = (*GUARDS, "1/128", "19/128", "19/256")
T2_GUARDS = {1: GUARDS[:3], 2: GUARDS, 4: GUARDS, 8: _ALL, 16: _ALL, 32: _ALL[1:]}
_PILOTS = dict(zip(_ALL, (1, 2, 4, 4, 7, 2, 4), strict=True))
_RS = (2, 8, 0x11D, 255, 239, 8, 51, 8)
_QAM = (dtv.MOD_64QAM, dtv.NH)


def _run(*chain):
    graph = gr.top_block()
    graph.connect(*chain)
    graph.run()
    return np.array(chain[-1].data())


def _guard(guard):
    return getattr(dtv, f"GI_{guard.replace('/', '_')}")


def _dvbt_settings(size, guard):
    mode, cells = (dtv.T2k, 1512) if size == 2 else (dtv.T8k, 6048)
    return mode, cells, (*_QAM, dtv.C2_3, dtv.C2_3, _guard(guard), mode, 1, 0)


def _signal(standard, samples, fft_len, outer, starts, cp):
    symbols, carriers = [(start, cp) for start in starts], np.arange(-outer, outer + 1)
    samples = (0.15 * samples / samples.std()).astype(np.complex64)
    return Signal(standard, samples, RATE, fft_len, carriers, symbols, 4.2e6, (0, cp), (-90, -42))


def dvbt(size, guard, symbols=40):
    """Return 64-QAM at rate 2/3, of a random transport stream."""
    (mode, cells, signalled), fft_len = _dvbt_settings(size, guard), 1024 * size
    cp = int(fft_len * Fraction(guard))
    packets = np.random.default_rng(1).integers(256, size=((symbols + 40) * cells // 408, 188))
    packets[:, 0] = 0x47
    samples = _run(
        blocks.vector_source_b(packets.ravel().tolist()),
        dtv.dvbt_energy_dispersal(1),
        dtv.dvbt_reed_solomon_enc(*_RS),
        dtv.dvbt_convolutional_interleaver(136, 12, 17),
        dtv.dvbt_inner_coder(1, cells, *_QAM, dtv.C2_3),
        dtv.dvbt_bit_inner_interleaver(cells, *_QAM, mode),
        dtv.dvbt_symbol_inner_interleaver(cells, mode, 1),
        dtv.dvbt_map(cells, *_QAM, mode, 1),
        dtv.dvbt_reference_signals(gr.sizeof_gr_complex, cells, fft_len, *signalled),
        digital.ofdm_cyclic_prefixer(fft_len, fft_len + cp, 0, ""),
        blocks.vector_sink_c(),
    )[: symbols * (fft_len + cp)]
    return _signal("dvb-t", samples, fft_len, 426 * size, range(0, samples.size, fft_len + cp), cp)


def dvbt_received(samples, size, guard):
    """Return the transport stream's packets, and the MER of the cells that gr-dtv equalized."""
    (mode, cells, signalled), fft_len = _dvbt_settings(size, guard), 1024 * size
    cp = int(fft_len * Fraction(guard))
    equalizer = dtv.dvbt_demod_reference_signals(gr.sizeof_gr_complex, fft_len, cells, *signalled)
    graph, stream, points = gr.top_block(), blocks.vector_sink_b(), blocks.vector_sink_c(cells)
    graph.connect(
        blocks.vector_source_c(samples),
        dtv.dvbt_ofdm_sym_acquisition(1, fft_len, 852 * size + 1, cp, 30),
        fft.fft_vcc(fft_len, True, [], True),
        equalizer,
        dtv.dvbt_demap(cells, *_QAM, mode, 1),
        dtv.dvbt_symbol_inner_interleaver(cells, mode, 0),
        dtv.dvbt_bit_inner_deinterleaver(cells, *_QAM, mode),
        blocks.vector_to_stream(1, cells),
        dtv.dvbt_viterbi_decoder(*_QAM, dtv.C2_3, 768),
        dtv.dvbt_convolutional_deinterleaver(136, 12, 17),
        dtv.dvbt_reed_solomon_dec(*_RS),
        dtv.dvbt_energy_descramble(8),
        stream,
    )
    graph.connect(equalizer, points)
    graph.run()
    parts = np.array(points.data()).view(float) * np.sqrt(42)
    errors = parts - np.clip(2 * np.floor(parts / 2) + 1, -7, 7)
    data = bytes(stream.data())
    packets = {data[at : at + 188] for at in range(0, len(data) - 187, 188)}
    return packets, 10 * np.log10(21 / np.mean(errors**2))


def dvbt2(size, guard, extended=False, data_symbols=9, frames=2):
    """Return whole frames with P1, P2 and pilots. Their cells are random."""
    fft_len = 1024 * size
    cp, symbols = int(fft_len * Fraction(guard)), data_symbols + max(16 // size, 1)
    carriers = dtv.CARRIERS_EXTENDED if extended else dtv.CARRIERS_NORMAL
    kind, siso = getattr(dtv, f"FFTSIZE_{size}K"), dtv.PREAMBLE_T2_SISO
    pilots = getattr(dtv, f"PILOT_PP{_PILOTS[guard]}")
    cells = blocks.vector_source_c(qam(np.random.default_rng(2), 50_021), True)
    prefixer = digital.ofdm_cyclic_prefixer(fft_len, fft_len + cp, 0, "")
    for block in (cells, prefixer):  # the blocks behind them take a whole frame at once
        block.set_min_output_buffer(3 * symbols * fft_len)
    samples = _run(
        cells,
        dtv.dvbt2_pilotgenerator_cc(
            *(carriers, kind, pilots, _guard(guard), data_symbols, dtv.PAPR_OFF, dtv.VERSION_111),
            *(siso, dtv.MISO_TX1, dtv.EQUALIZATION_OFF, dtv.BANDWIDTH_8_0_MHZ, fft_len),
        ),
        prefixer,
        dtv.dvbt2_p1insertion_cc(
            carriers, kind, _guard(guard), data_symbols, siso, dtv.SHOWLEVELS_OFF, 3.3
        ),
        blocks.head(gr.sizeof_gr_complex, frames * (frame_len := 2048 + symbols * (fft_len + cp))),
        blocks.vector_sink_c(),
    )
    starts = np.add.outer(frame_len * np.arange(frames), 2048 + (fft_len + cp) * np.arange(symbols))
    outer = {8: 3456, 16: 6960, 32: 13920}[size] if extended else 426 * size
    return _signal("dvb-t2", samples, fft_len, outer, starts.ravel(), cp)


def p1_starts(samples):
    """Return where P1's parts C and B both repeat its part A, one carrier higher."""
    lowered = samples * np.exp(-2j * np.pi * np.arange(samples.size) / 1024)

    def likeness(one, other, length):
        sums = [
            np.convolve(x, np.ones(length), "valid")
            for x in (one * other.conj(), abs(one) ** 2 + abs(other) ** 2)
        ]
        return 2 * abs(sums[0]) / (sums[1] + 1e-9)

    c = likeness(lowered[:-542], samples[542:], 542)
    b = likeness(lowered[482:], samples[:-482], 482)[1084:]
    peaks, _ = signal.find_peaks(np.r_[0, c[: b.size] * b], 0.9, distance=2048)
    return list(peaks - 1)
