# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole sending chain as one public block."""

import os
from typing import Any

from gnuradio import gr

from .._antenna import Calibration
from .._masks.loading import load_mask
from .._masks.mask import Mask
from .._masks.mask_file import Reading
from .._numerology import Numerology
from .._radios import Tuning
from .._smoother import Smoother
from .budget import SHALLOW_DB
from .chain import Transmitter
from .checks import error_warning, review
from .settings import TxSettings


class transmitter(Transmitter):
    """PDUs on the message port "in", to what `ncontinuous tx` sends, set up as that does.

    With a radio it opens and feeds that. Without, it has one output of tagged bursts. The port
    "notches" and a PDU's keys are those of packet_tx, and the rounding noise follows them.

    Args:
        radio: "uhd", "soapy" or "iio". device_args and the six after it are for that radio.
        calibration: of the amplifier, or the file that holds it.
        mask: a Mask, its name or its file, for the rounding noise to follow.
        options: level_db, max_evm_db, bits, device_rate, offset_hz, lead_len, pad_len,
            queue_bytes, len_tag_key, doppler_hz and notches.
    """

    def __init__(
        self,
        grid: Numerology,
        smoother: Smoother,
        mcs: str = "qpsk-ldpc-1/2",
        *,
        radio: str | None = None,
        device_args: str = "",
        frequency_hz: float = 0.0,
        gain_db: float | None = None,
        antenna: str | None = None,
        bandwidth_hz: float | None = None,
        lo_offset_hz: float = 0.0,
        ppm: float = 0.0,
        calibration: Calibration | str | os.PathLike[str] | None = None,
        mask: Mask | str | os.PathLike[str] | None = None,
        **options: Any,
    ) -> None:
        warn = gr.logger("transmitter").warn
        if radio:
            front_end = gain_db, antenna or None, bandwidth_hz, lo_offset_hz, ppm
            options["radio"] = Tuning(radio, device_args, frequency_hz, *front_end)
        if calibration and not isinstance(calibration, Calibration):
            calibration = Calibration.load(calibration)
        options["calibration"] = calibration or None
        if mask and not isinstance(mask, Mask):
            mask = load_mask(os.fspath(mask), Reading(spacing_hz=grid.spacing_hz), warn)
        options["mask"] = mask or None
        options.setdefault("queue_bytes", 64 << 20)  # a PDU cannot wait for room
        super().__init__(TxSettings(grid, smoother, mcs, live=True, **options))
        for port in "in", "notches":
            self.message_port_register_hier_in(port)
            self.msg_connect(self, port, self.inner, port)
        for text in (
            (self.radio.warnings if self.radio else []) + self.notes + review(self).warnings
        ):
            warn(text)
        # Notches may come later, and with no quantizer nothing would see them.
        if (depth_db := -self.budget.plain_evm_db) < SHALLOW_DB and not len(self.settings.notches):
            warn(f"with no max_evm_db, rounding would leave any notch only {depth_db:.0f} dB deep")

    def set_mcs(self, mcs: str) -> None:
        """Change the scheme. A budget that is shared with a DAC stays that of the first."""
        self.inner.set_mcs(mcs)
        if self.budget.cfr_evm_db != "auto" and (text := error_warning(self, mcs)):
            gr.logger("transmitter").warn(text)
