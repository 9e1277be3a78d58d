# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens what a script hands over: an array, or the path of a recording."""

import io
import os
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from .._recordings import Recording, open_recording
from .._recordings.formats import SampleFormat
from .._recordings.metadata import Metadata, Warn
from .._types import ComplexArray

Source = ArrayLike | str | os.PathLike[str] | Recording


def opened(
    source: Source, warn: Warn = warnings.warn, name: str = "the array"
) -> AbstractContextManager[Recording]:
    """Return the source as a recording. `name` is what messages call an array."""
    if isinstance(source, Recording):
        return nullcontext(source)
    if isinstance(source, str | os.PathLike):
        return open_recording(os.fspath(source), warn)
    samples = np.asarray(source)
    if samples.dtype.kind not in "iufc" or samples.size != max(samples.shape, default=0):
        raise ValueError(
            f"{name} must be one row of numbers, not {samples.dtype} of shape {samples.shape}"
        )
    content = samples.astype(np.complex64, copy=False).tobytes()
    file, meta = cast(io.FileIO, io.BytesIO(content)), Metadata(SampleFormat.named("cf32"))
    return nullcontext(Recording(name, file, meta, len(content), warn))


def shown_to(
    watch: Callable[[ComplexArray], object], blocks: Iterable[ComplexArray]
) -> Iterator[ComplexArray]:
    """Pass the blocks on, each after a meter has seen it."""
    for block in blocks:
        watch(block)
        yield block
