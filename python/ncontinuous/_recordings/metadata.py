# SPDX-License-Identifier: GPL-3.0-or-later
"""What is known of a recording besides its samples, and what its name alone tells."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from .._numerology import Numerology
from .formats import FORMAT_NAMES, SampleFormat

Warn = Callable[[str], None]

_NUMBER = r"(\d{1,12}(?:[._,]\d{1,9})?)"
# Names that hold a frequency and then a rate, each as digits and a prefix.
_TUNED_NAMES = (
    r"_\d{8}_\d{6}_(\d{1,12})()_([1-9]\d{0,11})()_fc\.raw$",  # Gqrx
    rf"-{_NUMBER}([kmg]?)hz-{_NUMBER}([kmg]?)sps",  # URH
    r"_(\d{1,6}(?:\.\d{1,9})?)(m)_(\d{1,6}(?:\.\d{1,9})?)(k)\.\w+$",  # rtl_433
)
_HERTZ = re.compile(r"(?:^|[_ -])(\d{1,12}(?:\.\d{1,9})?) ?([kmg]?)hz(?![a-z])", re.IGNORECASE)


@dataclass(frozen=True)
class Metadata:
    """The same for every kind of file. None stands for what the file does not say."""

    format: SampleFormat
    samp_rate: float | None = None
    grid: Numerology | None = None
    frequency_hz: float | None = None  # of the stream's centre
    grid_rate: float | None = None  # where the samples are not the grid's own
    offset_hz: float = 0.0
    smoother: str | None = None  # its label
    description: str | None = None
    channels: int = 1
    real: bool = False  # each channel is one value a sample, not I and Q
    q_first: bool = False
    spans: Sequence[int] | None = None  # start and size in turn, where headers part the samples
    dataset: str | None = None  # the data file's name, where it is not the usual one
    header_bytes: int = 0
    trailing_bytes: int = 0
    sha512: str | None = None
    # All that the file said, for a copy that keeps it.
    sigmf: bytes = b""
    wav_chunks: bytes = b""


def hertz(digits: str, prefix: str) -> float | None:
    """Return a number with an SI prefix and any decimal mark, or None if it is no such thing."""
    if not re.fullmatch(_NUMBER + r"(e\+?\d)?", digits) or prefix.lower() not in ("", *"kmg"):
        return None
    return float(Decimal(re.sub("[_,]", ".", digits)) * 1000 ** " kmg".index(prefix.lower() or " "))


def frequency_in(path: str) -> float | None:
    """Return the frequency in a name such as SDRSharp_20240101_120000Z_433920000Hz_IQ.wav."""
    found = _HERTZ.findall(Path(path).name)
    # A second may be the bandwidth or the rate, and which is which is unknown.
    return hertz(*found[0]) if len(found) == 1 else None


def tuning_in(path: str) -> tuple[float | None, float | None]:
    """Return the frequency and the rate, if the name is of a kind that holds both."""
    for pattern in _TUNED_NAMES:
        if found := re.search(pattern, Path(path).name, re.IGNORECASE):
            return hertz(found[1], found[2]), hertz(found[3], found[4]) or None
    return None, None


def raw_format(path: str, format_name: str | None, is_file: bool) -> SampleFormat:
    """Return the format of raw samples, by their name. Pipes default to cf32."""
    if format_name:
        return SampleFormat.named(format_name)
    ending = Path(path).suffix.lower()
    try:
        return SampleFormat.named("cf32" if path.lower().endswith("_fc.raw") else ending[1:])
    except ValueError:
        if not is_file:
            return SampleFormat.named("cf32")
    if ending in (".gz", ".xz", ".bz2", ".zst", ".zip", ".7z"):
        raise ValueError(
            f"{path}: only SigMF archives may be compressed, as .sigmf.gz, .sigmf.xz or "
            ".sigmf.zip: for other samples use a pipe"
        )
    raise ValueError(
        f"{path}: its ending does not tell the sample format: use .sigmf-meta, "
        f".{', .'.join(FORMAT_NAMES[:-1])}, or give --format"
    )
