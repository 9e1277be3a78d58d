# SPDX-License-Identifier: GPL-3.0-or-later
"""The standards' frames, and a plain receiver for them. Nothing here comes from the module."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from scipy import signal


@dataclass
class Signal:
    """Samples, and the truth about them.

    Attributes:
        symbols: the start and the CP's length of each one that carries data.
        early_by: how long before the CP's end the standard's two extreme FFT windows start.
    """

    standard: str
    samples: np.ndarray
    rate: float
    fft_len: int
    carriers: np.ndarray
    symbols: list
    edge_hz: float
    early_by: tuple
    limits: tuple

    def level_dbr(self, samples, rate=None):
        """Return the highest PSD beyond the edge, against the mean PSD of the carriers."""
        rate, band_hz = rate or self.rate, abs(self.carriers).max() * self.rate / self.fft_len
        size = 1 << int(np.log2(60 * rate / (self.edge_hz - band_hz)))
        at, psd = signal.welch(
            samples, rate, ("kaiser", 16), size, size * 3 // 4, detrend=False, return_onesided=False
        )
        return 10 * np.log10(psd[abs(at) >= self.edge_hz].max() / psd[abs(at) < band_hz].mean())

    def demodulated(self, samples, early_by):
        firsts = np.array([start + cp - early_by for start, cp in self.symbols])
        bins = np.fft.fft(samples[firsts[:, None] + np.arange(self.fft_len)])[:, self.carriers]
        return bins * np.exp(2j * np.pi * self.carriers * early_by / self.fft_len)

    def evm_db(self, samples):
        """Return it at the worse window, with no equalizer."""
        sent = self.demodulated(self.samples, sum(self.early_by) // 2)
        errors = [abs(self.demodulated(samples, one) - sent) ** 2 for one in self.early_by]
        return 10 * np.log10(max(map(np.sum, errors)) / np.sum(abs(sent) ** 2) + 1e-30)

    def resampled(self, rate, beta=12):
        ratio = Fraction(rate / self.rate).limit_denominator(4000)
        up, down = ratio.numerator, ratio.denominator
        taps = signal.firwin(64 * max(up, down) + 1, 1 / max(up, down), window=("kaiser", beta))
        return signal.resample_poly(self.samples, up, down, window=taps).astype(np.complex64)


def qam(rng, *shape):
    return (rng.integers(4, size=shape) + 1j * rng.integers(4, size=shape) - 1.5 - 1.5j) / 1.58


class _Frames:
    def __init__(self, fft_len, carriers):
        self.fft_len, self.carriers = fft_len, np.array(carriers)
        self.parts, self.symbols, self.length = [], [], 0

    def add(self, samples):
        self.parts.append(samples)
        self.length += len(samples)

    def body(self, values):
        bins = np.zeros(self.fft_len, complex)
        bins[self.carriers] = values
        return np.fft.ifft(bins) * 0.15 * self.fft_len / np.sqrt(self.carriers.size)

    def symbol(self, values, cp):
        self.symbols.append((self.length, cp))
        self.add(np.r_[self.body(values)[-cp:], self.body(values)])

    def done(self, standard, rate, *rest):
        samples = np.concatenate(self.parts).astype(np.complex64)
        return Signal(standard, samples, rate, self.fft_len, self.carriers, self.symbols, *rest)


def _without_dc(outer):
    return [*range(-outer, 0), *range(1, outer + 1)]


DAB_MODES = {
    "I": (2048, 504, 2656, 76),
    "II": (512, 126, 664, 76),
    "III": (256, 63, 345, 153),
    "IV": (1024, 252, 1328, 76),
}


def dab(mode, times=1, count=2, tii=False):
    """Return frames that each begin with a null symbol, which may hold a few carriers."""
    rng, (size, cp, null, symbols) = np.random.default_rng(1), DAB_MODES[mode]
    frames = _Frames(size * times, _without_dc(size * 3 // 8))
    for _ in range(count):
        few = tii * (np.arange(frames.carriers.size) % 96 < 2)
        frames.add(np.resize(frames.body(few), null * times))
        for _ in range(symbols):
            frames.symbol(1j ** rng.integers(4, size=frames.carriers.size), cp * times)
    windows = (round(0.1 * cp * times), round(0.9 * cp * times))
    return frames.done("dab", 2.048e6 * times, 0.97e6, windows, (-90, -45))


LTE_WIDTHS = {1.4: (6, 5), 3: (15, 12), 5: (25, 32), 10: (50, 66), 15: (75, 102), 20: (100, 136)}
_EXTENDED_W = {1.4: 28, 3: 58, 5: 124, 10: 250, 15: 374, 20: 504}
_LTE_SIZES = {1.4: 128, 3: 256, 5: 512, 10: 1024, 15: 1536, 20: 2048}


def _slots(frames, cps, count, load):
    rng = np.random.default_rng(2)
    for number in range(count):
        values = qam(rng, frames.carriers.size) * load(number, frames.carriers)
        frames.symbol(values, cps[number % len(cps)])


def full(number, carriers):
    return 1


def idle(number, carriers):
    """Only reference signals, and the middle carriers now and then."""
    return (number % 7 in (0, 4)) * (carriers % 6 == 1) | (number % 70 in (5, 6)) * (
        abs(carriers) < 32
    )


def tdd(number, carriers):
    return number % 70 < 38


def lte(mhz, fft_len=None, extended=False, load=full, count=140):
    (blocks, w), size = LTE_WIDTHS[mhz], fft_len or _LTE_SIZES[mhz]
    cps = [size // 4] if extended else [size * 160 // 2048] + [size * 144 // 2048] * 6
    frames = _Frames(size, _without_dc(6 * blocks))
    _slots(frames, cps, count, load)
    margin = round((cps[-1] - (_EXTENDED_W[mhz] if extended else w) * size / _LTE_SIZES[mhz]) / 2)
    windows = (margin, cps[-1] - margin)
    return frames.done("lte", size * 15e3, mhz * 5e5 + 5e5, windows, (-90, -46))


def nr(mhz, khz, blocks, fft_len, load=full, count=112):
    short, scale = fft_len * 144 // 2048, khz // 15
    frames = _Frames(fft_len, range(-6 * blocks, 6 * blocks))
    _slots(frames, [short + fft_len * scale // 128] + [short] * (7 * scale - 1), count, load)
    margin = round(short * (0.3 if mhz <= 25 else 0.25 if mhz <= 50 else 0.2))
    edge_hz = mhz * 5e5 + scale * 5e5
    return frames.done("nr", fft_len * khz * 1e3, edge_hz, (margin, short - margin), (-90, -46))


def wifi(times=2, windowed=False, count=30, gaps=(0, 900), lengths=(2, 30)):
    """Return bursts of short and long training fields and data, with gaps of any length."""
    rng, frames = np.random.default_rng(3), _Frames(64 * times, _without_dc(26))
    short = frames.body((frames.carriers % 4 == 0) * rng.choice([-1, 1], 52) * (1.47 + 1.47j))
    long = frames.body(rng.choice([-1, 1], 52))
    joints = []  # where a field ends, and how it would go on
    for _ in range(count):
        frames.add(np.zeros(rng.integers(*gaps) + 1))
        joints.append((frames.length, 0))
        for field in (
            np.resize(short, 161 * times),
            np.resize(np.roll(long, 32 * times), 161 * times),
        ):
            frames.add(field[: 160 * times])
            joints.append((frames.length, field[160 * times]))
        for _ in range(rng.integers(*lengths)):
            frames.symbol(qam(rng, 52), 16 * times)
            joints.append((frames.length, frames.parts[-1][16 * times]))
    frames.add(np.zeros(200 * times))
    sent = frames.done("802.11a", 20e6 * times, 11e6, (4 * times, 12 * times), (-60, -35))
    for at, next_value in joints if windowed else ():  # as in the standard's worked example
        sent.samples[at] = (sent.samples[at] + next_value) / 2
    return sent
