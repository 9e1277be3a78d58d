# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets against the Doppler shift, and what pilots, notches and a second antenna change."""

from pathlib import Path

import impairments
import multipath
import numpy as np
from frames import bursts, hear
from gnuradio import ncontinuous as nc
from gnuradio.ncontinuous._plot import picture
from links import Samples
from sensitivity import least
from tables import header, row

_SDR = nc.Numerology.preset("sdr")
_PATHS = (np.arange(17) % 2 == 0).astype(float)  # nine equal ones, over half of the CP
_DOPPLERS = (0.01, 0.025, 0.05, 0.075, 0.1, 0.125, 0.15, 0.2)


def _noise(rng: np.random.Generator, samples: Samples, esn0_db: float = 0) -> Samples:
    return impairments.noise(rng, len(samples), _SDR.fft_len / 10 ** (esn0_db / 10))


def _arrived(mcs: str, esn0_db: float, doppler: float, told: bool, count: int) -> float:
    rng = np.random.default_rng(0)
    sent, _ = bursts(_SDR, mcs, count, doppler=doppler * told)
    moved = [multipath.moving(rng, _SDR, burst, doppler, _PATHS) for burst in sent]
    samples = impairments.scattered(rng, _SDR, moved, 300)
    return 100 * len(hear(_SDR, samples + _noise(rng, samples, esn0_db)).packets) / count


def curves(path: Path, count: int = 100) -> None:
    """Plot and print the share of the packets that arrive, with and without pilots for it."""
    header("scheme", "pilots", *map(str, _DOPPLERS))
    with picture(path, (7, 3.8)) as figure:
        axes = figure.subplots()
        for colour, mcs, esn0_db in ("C0", "16qam-ldpc-1/2", 24), ("C1", "qpsk-ldpc-1/2", 20):
            for told, pilots, style in (False, "usual pilots", "o--"), (True, "--doppler", "o-"):
                shares = [_arrived(mcs, esn0_db, doppler, told, count) for doppler in _DOPPLERS]
                label = f"{mcs} at {esn0_db} dB, {pilots}"
                axes.plot(_DOPPLERS, shares, style, color=colour, markersize=4, label=label)
                row(f"`{mcs}`", pilots, *(f"{share:.0f}" for share in shares))
        axes.set(xlabel="Doppler shift (carrier spacings)", ylabel="packets that arrive (%)")
        axes.set(xlim=(0, 0.205), ylim=(-2, 103))
        axes.set_title(f"1500-byte packets on the sdr grid in Rayleigh multipath, {count} a point")
        axes.grid(alpha=0.3)
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.17), ncol=2, frameon=False)
    print(f"\nThe curves are in {path}.\n")

    header("Doppler", "`16qam-ldpc-1/2`", "`qpsk-ldpc-1/2`")
    for doppler in 0.02, 0.06, 0.1:
        lengths = [
            [len(bursts(_SDR, mcs, 1, doppler=shift)[0][0]) for shift in (0, doppler)]
            for mcs in ("16qam-ldpc-1/2", "qpsk-ldpc-1/2")
        ]
        row(doppler, *(f"{100 * (1 - usual / own):.0f}% of the rate" for usual, own in lengths))


def _needed_db(gains: Samples, notches: tuple[tuple[int, int], ...] = ()) -> float:
    """Return the Es/N0 for 90%. `gains` has a row for each antenna, and a column a packet."""
    rng, count = np.random.default_rng(0), gains.shape[1]
    sent, _ = bursts(_SDR, "qpsk-ldpc-1/2", count, 200, notches=notches)
    clean = [
        impairments.scattered(
            np.random.default_rng(1), _SDR, [b * g for b, g in zip(sent, own, strict=True)], 300
        )
        for own in gains
    ]
    noises = [_noise(rng, samples) for samples in clean]

    def passes(esn0_db: float) -> bool:
        size = np.float32(10 ** (-esn0_db / 20))
        heard = [samples + noise * size for samples, noise in zip(clean, noises, strict=True)]
        return len(hear(_SDR, *heard).packets) >= 0.9 * count

    return least(passes, -8, 17, 0.1)


def antennas(count: int = 100) -> None:
    """Print the Es/N0 on each antenna that 200 bytes of `qpsk-ldpc-1/2` need."""
    rng = np.random.default_rng(2)
    still = np.exp(1j * rng.uniform(0, 7, (4, count))).astype(np.complex64)
    fading = impairments.noise(rng, 4 * 3 * count).reshape(4, -1)
    header("antennas", "white noise", "flat Rayleigh fading")
    for number in 1, 2, 4:
        row(number, *(f"{_needed_db(gains[:number]):.1f}" for gains in (still, fading)))
    row("2, one dead", f"{_needed_db(still[:2] * np.float32([[1], [0]])):.1f}", "")
    print()
    header("silent carriers", "Es/N0")
    for notches in ((11, 30),), ((1, 60),), ((-55, -41), (-20, -6), (10, 24), (37, 51)):
        row(notches, f"{_needed_db(still[:1], notches):.1f}")
