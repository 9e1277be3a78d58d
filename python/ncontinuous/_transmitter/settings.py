# SPDX-License-Identifier: GPL-3.0-or-later
"""All that decides what a transmitter sends."""

from dataclasses import KW_ONLY, dataclass

from .. import _native
from .._antenna import Calibration
from .._masks.mask import Mask
from .._numerology import Numerology
from .._radios import Tuning
from .._radios.radio import LENGTH_TAG
from .._smoother import Smoother
from ..design._noise_shaping import checked_bits
from ..design._notched import Notches


@dataclass(frozen=True)
class TxSettings:
    """A transmitter's settings. None leaves a choice to the transmitter, or to its radio.

    Attributes:
        level_db: RMS against full scale. The default is the highest that does not clip.
        max_evm_db: the error that CFR and rounding may leave on the carriers between them, "auto"
            for what the scheme stands, or "off". The default is "auto" for a radio of 8 bits.
        device_rate, offset_hz: the output's sample rate, and the signal's centre above its own.
        bits: to round to, within the budget. The default is all that the sink has.
        sink_bits: of a recording of integers. A radio knows its own.
        mask: for the rounding noise to follow.
        lead_len, pad_len: zeros before and after each burst, at the grid's rate.
        queue_bytes: of packets that wait. Ctrl-C lets a radio send them, so the default is short.
        start_in_s, interval_s: either makes a USRP time its bursts.
        doppler_hz: the largest shift to choose the pilots for.
        notches: bands to keep clear, in Hz from the signal's centre.
        live: packets come now and then, and each should leave the radio at once.
    """

    grid: Numerology
    smoother: Smoother
    mcs: str = "qpsk-1/2"
    _: KW_ONLY
    level_db: float | None = None
    max_evm_db: float | str | None = None
    device_rate: float | None = None
    offset_hz: float = 0.0
    bits: int | None = None
    sink_bits: int | None = None
    calibration: Calibration | None = None
    mask: Mask | None = None
    lead_len: int | None = None
    pad_len: int = 0
    queue_bytes: int = 1 << 16
    len_tag_key: str = LENGTH_TAG
    radio: Tuning | None = None
    start_in_s: float | None = None
    interval_s: float | None = None
    live: bool = False
    doppler_hz: float = 0.0
    notches: Notches = ()

    def __post_init__(self) -> None:
        _native.require_grid(self.smoother, self.grid)
        _native._require_mcs(self.mcs)
        budget = self.max_evm_db
        if budget not in (None, "auto", "off") and (
            isinstance(budget, str) or not -100 <= (budget or 0) <= -10
        ):
            raise ValueError(f"max_evm_db must be -100 to -10, 'auto' or 'off', not {budget!r}")
        if self.bits is not None:
            checked_bits(self.bits)
        if (self.start_in_s or self.interval_s) and not (self.radio and self.radio.api == "uhd"):
            raise ValueError("--start-in and --interval need --uhd: only its sink can time a burst")
        if self.radio and self.len_tag_key != LENGTH_TAG:
            raise ValueError(f"a radio takes the length tag {LENGTH_TAG}, not {self.len_tag_key}")
