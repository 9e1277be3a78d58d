# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws the picture in smoothers.md: leakage against interference as the length varies."""

from functools import partial
from pathlib import Path

from gnuradio import ncontinuous as nc
from gnuradio.ncontinuous import analysis
from gnuradio.ncontinuous._plot import picture

GRID = nc.Numerology.preset("paper")
GUARD = 28
NONE_DB = -135  # where the picture puts no interference at all
LENGTHS = (8, 16, 24, 36, 48, 66, 72, 80, 90, 100, 120, 144, 200, 288, 500)
FAMILIES = {
    "low interference, N=4": (partial(nc.design.low_interference, GRID, 4), (8, 66, 100, 144, 500)),
    "raised cosine": (partial(nc.design.raised_cosine, GRID), (36, 100, 144, 288, 500)),
    "least leakage, cap -80 dB": (
        partial(nc.design.least_leakage, GRID, guard=GUARD),
        (24, 36, 48, 66, 80, 100, 144),
    ),
}


def main() -> None:
    with picture(Path(__file__).parent / "images" / "smoothers.png", (8, 5)) as figure:
        axes = figure.subplots()
        plain_db = analysis.psd(GRID, nc.design.none(GRID)).leakage_db(GUARD)
        axes.axhline(plain_db, color="grey", linestyle=":", label="plain OFDM")
        for column, (name, (make, labelled)) in enumerate(FAMILIES.items()):
            smoothers = [make(length) for length in LENGTHS]
            left_db = NONE_DB - 5 * column  # side by side, so that they do not hide each other
            x = [analysis.interference_db(GRID, one, "EVA") for one in smoothers]
            x = [level if level > NONE_DB else left_db for level in x]
            y = [analysis.psd(GRID, one).leakage_db(GUARD) for one in smoothers]
            (line,) = axes.plot(x, y, ".-", label=name)
            for length in labelled:
                point = x[LENGTHS.index(length)], y[LENGTHS.index(length)]
                axes.annotate(
                    length, point, (3, 3), textcoords="offset points", color=line.get_color()
                )
        axes.axvspan(NONE_DB - 13, NONE_DB + 4, color="grey", alpha=0.12, linewidth=0)
        ticks = range(-120, -10, 20)
        axes.set_xticks([NONE_DB - 5, *ticks], ["none", *map(str, ticks)])
        axes.set(xlabel="interference in EVA (dB)", ylabel=f"leakage beyond {GUARD} spacings (dB)")
        axes.set(title="The paper's grid; numbers are lengths in samples", xlim=(NONE_DB - 13, -8))
        axes.legend(loc="lower right")


if __name__ == "__main__":
    main()
