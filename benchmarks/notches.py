# SPDX-License-Identifier: GPL-3.0-or-later
"""What a notch is worth to a narrowband FM receiver inside our band, and how fast one moves."""

import contextlib
import time
from pathlib import Path

import numpy as np
from gnuradio import analog, blocks, gr
from gnuradio import filter as filters
from gnuradio import ncontinuous as nc
from gnuradio.fft import window
from gnuradio.ncontinuous._plot import picture
from links import Samples
from support import payloads, through, transmit
from tables import header, row

_CENTRE_HZ, _WIDTH_HZ = 200e3, 25e3
_AUDIO_RATE, _FM_RATE = 25_000, 50_000


def _in_channel(grid: nc.Numerology, smoother: nc.Smoother) -> Samples:
    """Return what the FM receiver's filter passes of notched bursts whose power is 1."""
    notch = (_CENTRE_HZ - _WIDTH_HZ / 2, _CENTRE_HZ + _WIDTH_HZ / 2)
    bursts = transmit(grid, payloads(20, 1500), "qpsk-ldpc-1/2", smoother, notches=[notch])
    samples = np.concatenate(bursts)
    taps = filters.firdes.low_pass(1, grid.samp_rate, 9e3, 5e3, window.WIN_BLACKMAN_hARRIS)
    decimation = round(grid.samp_rate / _FM_RATE)
    tuner = filters.freq_xlating_fir_filter_ccf(decimation, taps, _CENTRE_HZ, grid.samp_rate)
    return through(tuner, samples / samples.std())[0]


def _wrapped(*chain: gr.basic_block) -> gr.hier_block2:
    port = gr.io_signature(1, 1, gr.sizeof_gr_complex)
    block = gr.hier_block2("wrapped", port, port)
    block.connect(block, *chain, block)
    return block


def _audio(samples: Samples) -> Samples:
    with contextlib.redirect_stdout(None):  # it prints its filter's length
        receiver = _wrapped(analog.nbfm_rx(_AUDIO_RATE, _FM_RATE), blocks.float_to_complex())
    return through(receiver, samples)[0][500:]


def fm_audio(path: Path) -> None:
    """Plot the audio SNR of GNU Radio's NBFM receiver in a 25 kHz notch, against its level."""
    grid, levels = nc.Numerology.preset("sdr"), np.arange(-100, -9, 3)
    smoothers = {
        "plain OFDM, the same carriers silent": nc.design.none(grid),
        "with the notch's smoother": nc.design.least_leakage(grid),
    }
    header("we send", "the FM signal needs, for 20 dB of audio SNR")
    with picture(path, (7, 3.4)) as figure:
        axes = figure.subplots()
        for name, smoother in smoothers.items():
            ours = _in_channel(grid, smoother)
            tone = 0.6 * np.sin(2 * np.pi * 1e3 / _AUDIO_RATE * np.arange(len(ours) // 2))
            sender = _wrapped(blocks.complex_to_real(), analog.nbfm_tx(_AUDIO_RATE, _FM_RATE))
            fm = through(sender, tone)[0]
            clean = _audio(fm)
            errors = [_audio(fm + ours[: len(fm)] * 10 ** (-db / 20)) - clean for db in levels]
            snrs = 20 * np.log10(clean.std() / np.std(errors, axis=1))
            axes.plot(levels, snrs, "o-", markersize=4, label=name)
            row(name, f"{np.interp(20, snrs, levels):.0f} dB against our power")
        axes.set(xlabel="the FM signal's power against ours (dB)", ylabel="audio SNR (dB)")
        axes.set_ylim(-10, 70)
        axes.legend(loc="upper left")
    print(f"\nThe curves are in {path}.")


def change_time() -> None:
    """Print how long set_notches takes for a set that it has not seen: the median of ten."""
    header("grid", "one notch", "four")
    for preset in ("wifi", "sdr", "paper", "lte20"):
        grid = nc.Numerology.preset(preset)
        sender, cells = nc.packet_tx(grid, nc.design.least_leakage(grid)), []
        for places in [0.4], [-0.7, -0.25, 0.25, 0.7]:
            times = []
            for step in range(10):
                lows = np.array(places) * max(grid.carriers) + step / 10
                start = time.perf_counter()
                try:
                    sender.set_notches(np.add.outer(lows, [0, 2]) * grid.spacing_hz)
                except ValueError:
                    break
                times.append(time.perf_counter() - start)
            cells.append(f"{1e3 * np.median(times):.0f} ms" if times else "too few carriers")
        row(f"`{preset}`", *cells)
