# SPDX-License-Identifier: GPL-3.0-or-later
"""A figure as data, which becomes both the picture and the CSV file."""

import csv
import io
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator
from numpy.typing import ArrayLike

from ..._atomic import atomic_write
from ..._plot import picture
from ..._types import FloatArray

_CSV_VERSION = 1
_QUANTITIES = {
    "ber": "Bit error rate",
    "carriers": "Carriers K",
    "correlation": "|R|",
    "ebn0_db": "Eb/N0 (dB)",
    "excess": "Errors beyond plain OFDM's, as a share of them",
    "exceeded": "Share of symbols with a higher peak",
    "frequency_spacings": "Frequency from the band's centre (spacings)",
    "lag_samples": "Lag Δ less the FFT length (samples)",
    "mse_samples2": "Mean squared timing error (samples²)",
    "multiplications": "Real multiplications a symbol",
    "order": "Highest continuous derivative N",
    "papr_db": "Peak over mean power (dB)",
    "psd_db": "PSD against the in-band mean (dB)",
    "sinr_db": "SINR (dB)",
    "time_samples": "t from the end of the CP (samples)",
}
_LINES = {"theory": "-", "printed": "--", "slope": ":", "simulation": ""}
_KEYS = {
    "theory": "lines: theory",
    "simulation": "markers: simulation",
    "printed": "dashes: the paper's equation as printed",
}
_HOLLOW: dict[str, Any] = {"markersize": 4.5, "markerfacecolor": "none"}


@dataclass
class _Curve:
    series: str
    kind: str
    columns: FloatArray  # x and y, and the ends of y's confidence interval if there is one


@dataclass
class Panel:
    """One pair of axes. x and y are keys of _QUANTITIES, and `log` holds "x", "y" or both."""

    title: str
    x: str
    y: str
    log: str = ""
    limits: tuple[float, float] | None = None
    linear_below: float | None = None  # for a logarithmic y axis that must show zero
    drawn: bool = True  # false for numbers that go to the CSV file alone
    curves: list[_Curve] = field(default_factory=list)

    def add(self, series: str, kind: str, *columns: ArrayLike) -> None:
        """Add a curve of a kind in _LINES, unless it has no values."""
        values = np.array(np.broadcast_arrays(*columns), dtype=float)
        if not np.isnan(values[1]).all():
            self.curves.append(_Curve(series, kind, values))

    def part(self, title: str, labels: list[str]) -> "Panel":
        """Return a panel with only these series."""
        curves = [curve for label in labels for curve in self.curves if curve.series == label]
        return replace(self, title=title, curves=curves, drawn=True)


def save_csv(path: Path, panels: list[Panel]) -> None:
    """Write one row for each point."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(
        ["panel", "series", "kind", "x_name", "y_name", "x", "y", "y_low", "y_high", "version"]
    )
    for panel in panels:
        for curve in panel.curves:
            names = [panel.title, curve.series, curve.kind, panel.x, panel.y]
            for point in curve.columns.T:
                cells = [f"{value:.6g}" for value in point] + [""] * (4 - point.size)
                writer.writerow([*names, *cells, _CSV_VERSION])
    with atomic_write(path) as file:
        file.write(text.getvalue().encode())


def save_picture(path: Path, title: str, panels: list[Panel]) -> None:
    """Draw the panels side by side, or in rows of three."""
    panels = [panel for panel in panels if panel.drawn]
    columns = min(len(panels), 3)
    rows = len(panels) // columns
    size = {1: (7, 5.5), 2: (11, 5.6), 3: (13, 4.2 * rows + (1.2 if rows == 1 else 0.6))}[columns]
    kinds = {curve.kind for panel in panels for curve in panel.curves}
    styles: dict[str, int] = {}
    with picture(path, size) as figure:
        figure.suptitle(title)
        figure.supxlabel("     ".join(_KEYS[kind] for kind in _KEYS if kind in kinds), fontsize=8)
        for place, panel in enumerate(panels, 1):
            _draw(figure.add_subplot(rows, columns, place), panel, styles)


def _draw(axes: Axes, panel: Panel, styles: dict[str, int]) -> None:
    """A series keeps the colour and marker that `styles` has for it from an earlier panel."""
    names, legend = list(dict.fromkeys(curve.series for curve in panel.curves)), []
    taken = [styles[series] for series in names if series in styles]
    free = (style for style in count() if style not in taken)
    for series in names:
        curves = [curve for curve in panel.curves if curve.series == series]
        kinds = [curve.kind for curve in curves]
        if series not in styles or taken.count(styles[series]) > 1:
            styles[series] = next(free)
        colour = "black" if kinds == ["slope"] else colormaps["tab10"](styles[series] % 10)
        marker = "os^vD<>px+"[styles[series] % 10] if "simulation" in kinds else ""
        for curve in curves:
            x, y = curve.columns[:2]
            shown = np.where(y > 0, y, np.nan) if "y" in panel.log else y
            points = marker if curve.kind == "simulation" else ""
            axes.plot(x, shown, color=colour, ls=_LINES[curve.kind], lw=1, marker=points, **_HOLLOW)
        if kinds == ["simulation"]:  # a faint thread, to lead the eye
            axes.plot(x, shown, color=colour, lw=0.8, alpha=0.5)
        line = _LINES["theory" if "theory" in kinds else kinds[0]]
        legend.append(Line2D([], [], color=colour, ls=line, marker=marker, label=series, **_HOLLOW))
    axes.set(title=panel.title, xlabel=_QUANTITIES[panel.x], ylabel=_QUANTITIES[panel.y])
    if panel.linear_below:
        axes.set_yscale("symlog", linthresh=panel.linear_below)
    axes.set(**{f"{axis}scale": "log" for axis in panel.log})
    if panel.limits:
        axes.set_ylim(panel.limits)
    if "x" in panel.log:
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5)))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter("")
    axes.legend(handles=legend, fontsize=7, ncol=2, loc="upper center", bbox_to_anchor=(0.5, -0.15))
