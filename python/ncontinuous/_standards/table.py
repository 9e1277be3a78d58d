# SPDX-License-Identifier: GPL-3.0-or-later
"""Every mode of every standard, as rows of data."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import product

from .._numerology import Numerology


@dataclass(frozen=True)
class Standard:
    """What all modes of a standard share.

    Attributes:
        limit_dbr, evm_limit_db: what cleaning must reach beyond a mode's edge, and may add.
        usual_rate: the sample rate of a recording that names none.
        scheduled: whether carriers are handed out to users, so that the outer ones may be empty.
    """

    name: str
    title: str
    limit_dbr: float
    evm_limit_db: float
    resolution_hz: float
    usual_rate: float | None = None
    scheduled: bool = False


DVB_T = Standard("dvb-t", "DVB-T", -90, -42, 4e3, 64e6 / 7)
DVB_T2 = Standard("dvb-t2", "DVB-T2", -90, -42, 4e3, 64e6 / 7)
DAB = Standard("dab", "DAB", -90, -45, 4e3, 2.048e6)
LTE = Standard("lte", "LTE", -90, -46, 30e3, scheduled=True)
NR = Standard("nr", "NR", -90, -46, 30e3, scheduled=True)
WIFI = Standard("802.11a", "802.11a", -60, -35, 100e3, 20e6)
STANDARDS = {one.name: one for one in (DVB_T, DVB_T2, DAB, LTE, NR, WIFI)}
NAMES = tuple(STANDARDS)
RARE_WIDTHS_HZ = {1e6 * mhz for mhz in (25, 30, 35, 45, 50, 60, 70, 80, 90)}
"""Of NR: a guess prefers the others."""


@dataclass(frozen=True)
class Mode:
    """One way to send a standard.

    Attributes:
        cps: the pattern of CP lengths, as shares of the FFT's length.
        outer_carrier: the index of the carrier that is farthest from the centre.
        edge_hz: from the centre, beyond which the standard's limit_dbr holds.
        window_span: the share of the CP, about its centre, where an FFT window may start.
        aclr_band_hz: the width of 3GPP's measuring filter.
        shoulder_hz: from and to where the shoulder is read.
    """

    standard: Standard
    details: str
    width_hz: float
    spacing_hz: float
    cps: tuple[float, ...]
    outer_carrier: int
    edge_hz: float
    window_span: float
    mask: str | None = None
    aclr_band_hz: float | None = None
    shoulder_hz: tuple[float, float] | None = None

    @property
    def label(self) -> str:
        """The mode in words."""
        return f"{self.standard.title}, {self.width_hz / 1e6:g} MHz, {self.details}"

    @property
    def band_hz(self) -> float:
        """From the centre to the outer carrier's far side."""
        return (self.outer_carrier + 0.5) * self.spacing_hz


# EN 300 744 and EN 302 755. For each FFT size in K: its outer carriers, normal and extended, and
# the guard intervals of DVB-T2.
_GUARDS = ("1/4", "1/8", "1/16", "1/32")
_T2_GUARDS = (*_GUARDS, "1/128", "19/128", "19/256")
_DVB_SIZES = {
    1: ((426,), _GUARDS[:3]),
    2: ((852,), _GUARDS),
    4: ((1704,), _GUARDS),
    8: ((3408, 3456), _T2_GUARDS),
    16: ((6816, 6960), _T2_GUARDS),
    32: ((13632, 13920), _T2_GUARDS[1:]),
}
_DVB_RATES = {8: 64e6 / 7, 7: 8e6, 6: 48e6 / 7, 5: 40e6 / 7, 10: 80e6 / 7, 1.7: 131e6 / 71}
# EN 300 401: FFT size and outer carrier at 2.048 MS/s.
_DAB_MODES = {"I": (2048, 768), "II": (512, 192), "III": (256, 96), "IV": (1024, 384)}
# TS 36.104: MHz, resource blocks, FFT size, and W with the normal and the extended CP.
_LTE_WIDTHS = (
    (1.4, 6, 128, 5, 28),
    (3, 15, 256, 12, 58),
    (5, 25, 512, 32, 124),
    (10, 50, 1024, 66, 250),
    (15, 75, 1536, 102, 374),
    (20, 100, 2048, 136, 504),
)
# TS 38.104 tables 5.3.2-1 and -2: resource blocks for each spacing in kHz and width in MHz.
_NR_MHZ = (5, 10, 15, 20, 25, 30, 35, 40, 45, 50, 60, 70, 80, 90, 100, 200, 400)
_NR_BLOCKS = {
    15: (25, 52, 79, 106, 133, 160, 188, 216, 242, 270),
    30: (11, 24, 38, 51, 65, 78, 92, 106, 119, 133, 162, 189, 217, 245, 273),
    60: (0, 11, 18, 24, 31, 38, 44, 51, 58, 65, 79, 93, 107, 121, 135, 264),
    120: (0, 0, 0, 0, 0, 0, 0, 0, 0, 32, 0, 0, 0, 0, 66, 132, 264),
}


def _dvb() -> Iterator[Mode]:
    for (mhz, rate), (size, (outers, guards)) in product(_DVB_RATES.items(), _DVB_SIZES.items()):
        for standard, outer, guard in product((DVB_T, DVB_T2), outers, guards):
            is_normal = outer == outers[0]
            if standard is DVB_T2 or (
                size in (2, 8) and 5 <= mhz <= 8 and is_normal and guard in _GUARDS
            ):
                above, below = map(int, guard.split("/"))
                band_hz = outer * rate / (1024 * size)
                yield Mode(
                    standard,
                    f"{size}K{'' if is_normal else ' extended'}, guard {guard}",
                    mhz * 1e6,
                    rate / (1024 * size),
                    (above / below,),
                    outer,
                    edge_hz=round(4.2e6 * rate / _DVB_RATES[8]),
                    window_span=1,
                    mask="DVB-T-critical" if mhz == 8 and is_normal else None,
                    shoulder_hz=(band_hz + 300e3, band_hz + 700e3) if mhz >= 5 else None,
                )


def _dab() -> Iterator[Mode]:
    for name, (size, outer) in _DAB_MODES.items():
        grid = (2.048e6 / size, (63 / 256,), outer)
        yield Mode(
            DAB, f"mode {name}", 1.536e6, *grid, 970e3, 0.8, "DAB-critical", None, (965e3, 975e3)
        )


def _normal_cps(spacing_khz: int) -> tuple[float, ...]:
    """Return those of half a millisecond, whose first is longer."""
    scale = spacing_khz // 15
    return ((144 + 16 * scale) / 2048, *[144 / 2048] * (7 * scale - 1))


def _lte() -> Iterator[Mode]:
    for mhz, blocks, size, *windows in _LTE_WIDTHS:
        for kind, cps, window in zip(
            ("normal", "extended"), (_normal_cps(15), (1 / 4,)), windows, strict=True
        ):
            edge_hz, span = mhz * 0.5e6 + 0.5e6, window / (size * cps[-1])
            grid = (15e3, cps, 6 * blocks)
            yield Mode(LTE, f"{kind} CP", mhz * 1e6, *grid, edge_hz, span, None, blocks * 180e3)


def _nr() -> Iterator[Mode]:
    for khz, row in _NR_BLOCKS.items():
        patterns = {"": _normal_cps(khz)} | ({", extended CP": (1 / 4,)} if khz == 60 else {})
        for (mhz, blocks), (kind, cps) in product(
            zip(_NR_MHZ, row, strict=False), patterns.items()
        ):
            span = 0.4 if mhz <= 25 else 0.5 if mhz <= 50 else 0.6
            if blocks:
                yield Mode(
                    NR,
                    f"{khz} kHz spacing{kind}",
                    mhz * 1e6,
                    khz * 1e3,
                    cps,
                    6 * blocks,
                    edge_hz=mhz * 0.5e6 + khz / 15 * 0.5e6,
                    window_span=0.9 if kind else span,
                    aclr_band_hz=12e3 * blocks * khz,
                )


@cache
def modes() -> tuple[Mode, ...]:
    """Return them all."""
    # Two carriers more than 802.11a's on each side, since 802.11n's frames share its channels.
    wifi = Mode(WIFI, "guard 0.8 µs", 20e6, 312.5e3, (1 / 4,), 28, 11e6, 0.5, "802.11a")
    return (*_dvb(), *_dab(), *_lte(), *_nr(), wifi)


def modes_on(grid: Numerology) -> list[Mode]:
    """Return the modes that have this grid's CPs and carriers. Its rate is often not given."""
    cps, outer = {cp / grid.fft_len for cp in grid.cp_pattern}, max(map(abs, grid.carriers))
    return [mode for mode in modes() if (set(mode.cps), mode.outer_carrier) == (cps, outer)]


def modes_of(name: str, width_hz: float | None = None) -> list[Mode]:
    """Return a standard's modes, or those of one channel width. Raise ValueError if it has none."""
    if name not in STANDARDS:
        raise ValueError(f"the standard must be one of {', '.join(NAMES)}, not {name!r}")
    own = [mode for mode in modes() if mode.standard.name == name]
    if chosen := [m for m in own if width_hz is None or abs(width_hz / m.width_hz - 1) < 0.01]:
        return chosen
    widths = ", ".join(f"{width / 1e6:g}" for width in sorted({mode.width_hz for mode in own}))
    raise ValueError(
        f"{STANDARDS[name].title} has channels of {widths} MHz, not of {width_hz:g} Hz"
    )
