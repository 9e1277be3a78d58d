# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's result figures, under their LaTeX labels."""

from pathlib import Path

from . import _ber, _complexity, _correlation, _sinr, _spectra, _timing
from ._chart import save_csv, save_picture
from ._setting import Run

FIGURES = {
    "Fig3": ("exact and simulated PSD, with the decay rates", _spectra.fig3),
    "Fig5": ("SINR in multipath", _sinr.fig5),
    "Fig7": ("SINR in EVA with timing offset and a CFO of 0.074 spacings", _sinr.fig7),
    "Fig8": ("Eb/N0 with the smooth signal counted as noise", _sinr.fig8),
    "Fig9": ("PSD of each scheme", _spectra.fig9),
    "Fig10": ("BER of 16-QAM in EVA, ideal timing and channel knowledge", _ber.fig10),
    "Fig11": ("BER of 16-QAM in EVA, 1 sample late, 111 Hz off, least squares", _ber.fig11),
    "Fig12": ("arithmetic that each transmitter adds", _complexity.fig12),
    "Fig14": ("correlation of the cyclic prefix", _correlation.fig14),
    "Fig15": ("timing error of cp_sync over 8 symbols, and of preamble_sync", _timing.fig15),
    "PAPR": ("distribution for 16-QAM", _spectra.papr),
}


def reproduce(name: str, folder: Path, run: Run) -> list[Path]:
    """Write one figure's picture and numbers, and return their paths."""
    title, make = FIGURES[name]
    panels = make(run)
    picture, numbers = folder / f"{name}.png", folder / f"{name}.csv"
    save_csv(numbers, panels)
    save_picture(picture, f"{name}: {title}{' (quick run)' * run.quick}", panels)
    return [picture, numbers]
