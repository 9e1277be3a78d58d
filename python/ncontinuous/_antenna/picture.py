# SPDX-License-Identifier: GPL-3.0-or-later
"""AM/AM, AM/PM and the spectra of a calibration."""

import numpy as np

from .._plot import picture
from .._types import ComplexArray, FloatArray
from .._welch import mean_periodogram
from .learning import Learnt
from .proof import predistorted


def _density(rows: ComplexArray) -> FloatArray:
    density = np.fft.fftshift(mean_periodogram(rows, np.kaiser(rows.shape[1], 14)))
    return np.asarray(10 * np.log10(density / np.quantile(density, 0.97) + 1e-20))


def draw(path: str, learnt: Learnt) -> None:
    calibration, rate = learnt.calibration, learnt.calibration.samp_rate
    sent, heard = learnt.sent.ravel()[::5], learnt.heard.ravel()[::5]
    drives = np.linspace(0, calibration.top, 200)
    gains = calibration.model.gain(drives)
    dots = {"marker": ".", "markersize": 1, "linestyle": "", "alpha": 0.3, "label": "heard"}
    with picture(path, (11, 3.6)) as figure:
        size, phase, spectra = figure.subplots(1, 3)
        size.plot(np.abs(sent), np.abs(heard), **dots)
        size.plot(drives, np.abs(drives * gains), label="model, without memory")
        size.plot(drives, drives, "k:", linewidth=1, label="linear")
        size.set(title="AM/AM", xlabel="sent amplitude", ylabel="heard amplitude")
        size.legend()
        degrees = np.degrees(np.angle(gains))
        phase.plot(np.abs(sent), np.degrees(np.angle(heard * sent.conj())), **dots)
        phase.plot(drives, degrees)
        phase.set(title="AM/PM", xlabel="sent amplitude", ylabel="degrees")
        phase.set_ylim(degrees.min() - 10, degrees.max() + 10)

        lower, undone = predistorted(calibration, learnt.sent)
        curves = {
            "sent": learnt.sent,
            "heard": learnt.heard,
            "model": learnt.predicted,
            f"model, predistorted at {20 * np.log10(lower):+.1f} dB": undone,
        }
        at = np.fft.fftshift(np.fft.fftfreq(learnt.sent.shape[1])) * (rate / 1e6 if rate else 1)
        for label, rows in curves.items():
            spectra.plot(at, _density(rows), linewidth=1, label=label)
        spectra.set(title="Spectra", xlabel="MHz" if rate else "cycles a sample", ylabel="dB")
        spectra.set_ylim(-100, 35)
        spectra.legend(loc="upper left")
