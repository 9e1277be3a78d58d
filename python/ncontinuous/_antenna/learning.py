# SPDX-License-Identifier: GPL-3.0-or-later
"""Fits an amplifier's model to aligned samples, and inverts it.

    heard = response * (s + terms(s))        s = x gain(|x|)

The gain is a spline, which unlike a polynomial fits the rare peaks as well as the rest. The linear
response may be the receiver's or a cable's, so it is fitted and then left alone. Each part is
linear when the others are held, and least squares takes them in turn.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, interpolate, linalg

from .._types import ComplexArray, FloatArray
from .._welch import mean_periodogram
from .blocks import BLOCK, Blocks, inner, split
from .calibration import Calibration, Curve, Term, delayed
from .proof import Proof

_INTERVALS, _TABLE = 16, 513
_RESPONSE_DELAYS = range(-12, 21)
# Ever more memory, as (signal's delay, envelope's delay). Each is kept only if it predicts better.
_Delays = Sequence[tuple[int, int]]
_MEMORIES: tuple[_Delays, ...] = tuple(
    sorted({(m, m) for m in own}.union(*({(m, 0), (0, m)} for m in crossed)) - {(0, 0)})
    for own, crossed in (
        (range(-1, 2), range(-1, 2)),
        (range(-2, 6), range(-2, 6)),
        (range(-4, 16), (*range(-3, 6), 7, 10, 14)),
    )
)
_POWERS = 3  # of the envelope in a term
_WORTH_DB = 0.1
_LEAST_SLOPE = 0.05  # of AM/AM: more drive beyond it buys only bandwidth


@dataclass(frozen=True)
class Learnt:
    """A calibration, and how well models predict samples that no fit or choice has seen.

    Attributes:
        gain: for small signals, from sent to heard.
        removed_db: by how much the model lowers the error beside the signal.
        sent, heard, predicted: those samples in rows. The last two are divided by the gain.
    """

    calibration: Calibration
    gain: complex
    nmse_db: float
    linear_nmse_db: float
    removed_db: float
    notes: list[str]
    sent: ComplexArray
    heard: ComplexArray
    predicted: ComplexArray


def _solve(
    columns: Iterable[ComplexArray],
    wanted: ComplexArray,
    ridge: float,
    penalty: FloatArray | None = None,
) -> ComplexArray:
    """Least squares, with a penalty on the result of `ridge` times the columns' mean energy."""
    rows = np.array([inner(column) for column in (*columns, wanted)], complex)
    products = linalg.blas.zherk(1, rows.T, trans=2)  # the upper triangle
    gram = products[:-1, :-1]
    penalty = np.eye(len(gram)) if penalty is None else penalty
    gram += (ridge * penalty + 1e-12 * np.eye(len(gram))) * gram.diagonal().real.mean()
    return np.asarray(linalg.cho_solve(linalg.cho_factor(gram), products[:-1, -1]))


def _splines(r: FloatArray) -> FloatArray:
    """Return each cubic B-spline at r, which runs from 0 to 1."""
    knots = np.arange(-3, _INTERVALS + 4) / _INTERVALS
    values = interpolate.BSpline(knots, np.eye(_INTERVALS + 3), 3)(np.minimum(r, 1))
    return np.asarray(np.moveaxis(values, -1, 0))


def _term_columns(samples: ComplexArray, top: float, delays: _Delays) -> Iterable[ComplexArray]:
    """Each is less its like without delay, so that the gains alone describe a slow signal."""
    r = np.minimum(np.abs(samples) / top, 1)
    powers = [r ** (power + 1) for power in range(_POWERS)]
    for signal_delay, envelope_delay in delays:
        for power in powers:
            yield delayed(samples, signal_delay) * delayed(power, envelope_delay) - samples * power


def _terms(delays: _Delays, weights: ComplexArray) -> tuple[Term, ...]:
    rows = weights.reshape(-1, _POWERS)
    terms = [Term(*pair, row) for pair, row in zip(delays, rows, strict=True)]
    return (*terms, Term(0, 0, -rows.sum(axis=0))) if terms else ()


@dataclass(frozen=True)
class _Model:
    curve: Curve
    response: ComplexArray  # at the frequencies of a row's FFT

    def static(self, sent: ComplexArray) -> ComplexArray:
        return sent * self.curve.gain(np.abs(sent))

    def amplified(self, sent: ComplexArray) -> ComplexArray:
        static = self.static(sent)
        return static + self.curve.memory(static)

    def predict(self, blocks: Blocks) -> ComplexArray:
        return blocks.filtered(self.amplified(blocks.sent), self.response)

    def with_response(self, blocks: Blocks) -> "_Model":
        """Where the signal has no power to show the response, it stays that of a plain gain."""
        values, heard = blocks.filtered(self.amplified(blocks.sent)), blocks.filtered(blocks.heard)
        gain = np.vdot(values, heard) / np.vdot(values, values)
        columns = (delayed(values, delay) for delay in _RESPONSE_DELAYS)
        taps = _solve(columns, heard - gain * values, 1e-6)
        turns = np.outer(fft.fftfreq(len(blocks.band)), _RESPONSE_DELAYS)
        return replace(self, response=gain + np.exp(-2j * np.pi * turns) @ taps)

    def with_curve(self, blocks: Blocks, delays: _Delays) -> "_Model":
        top, count = self.curve.top, _INTERVALS + 3
        columns = [blocks.sent * spline for spline in _splines(np.abs(blocks.sent) / top)]
        columns += _term_columns(self.static(blocks.sent), top, delays)
        penalty = 0.3 * np.eye(len(columns))
        bends = np.diff(np.eye(count), 3, axis=0)
        penalty[:count, :count] = bends.T @ bends
        filtered = (blocks.filtered(column, self.response) for column in columns)
        weights = _solve(filtered, blocks.filtered(blocks.heard), 3e-6, penalty)
        gains = weights[:count] @ _splines(np.linspace(0, 1, _TABLE))
        small = gains[: _TABLE // 8].mean()
        curve = Curve(top, gains / small, _terms(delays, weights[count:] / small))
        return _Model(curve, self.response * small)

    def refined(self, blocks: Blocks, delays: _Delays) -> "_Model":
        model = self
        for _ in range(2 if delays else 5):
            model = model.with_curve(blocks, delays).with_response(blocks)
        return model


def _inverse(model: _Model, sent: ComplexArray, delays: _Delays) -> Curve:
    """Return terms that undo the model's terms, and then gains that undo its gains."""
    drives = np.linspace(0, min(model.curve.top, 1), 4 * _TABLE)[1:]
    gains = model.curve.gain(drives)
    levels = np.abs(drives * gains)
    flat = np.flatnonzero(
        (np.gradient(levels, drives) < _LEAST_SLOPE) & (levels > levels.max() / 2)
    )
    end = flat[0] if flat.size else len(drives)
    levels = np.maximum.accumulate(levels[:end])
    table = np.interp(np.linspace(0, levels[-1], _TABLE), levels, 1 / gains[:end])
    curve = Curve(float(levels[-1]), table)
    if not delays:
        return curve
    wanted = sent * min(1.0, 1.1 * curve.top / np.abs(sent).max())
    needed = wanted
    for _ in range(8):
        needed = needed + 0.7 * (wanted - needed - model.curve.memory(needed))
    weights = _solve(_term_columns(wanted, curve.top, delays), needed - wanted, 1e-6)
    return replace(curve, terms=_terms(delays, weights))


def _require_regrowth(linear: _Model, blocks: Blocks, in_band: FloatArray) -> None:
    """Refuse a recording that shows distortion on the carriers, and none of it beside them."""
    inside = replace(blocks, band=in_band)
    model = linear.with_curve(inside, ()).with_response(inside)
    if inside.nmse_db(model.predict(inside)) > inside.nmse_db(linear.predict(inside)) - 3:
        return
    expected, heard, sent = (
        mean_periodogram(rows, np.blackman(BLOCK))
        for rows in (model.amplified(blocks.sent), blocks.heard, blocks.sent)
    )
    expected *= (heard @ in_band) / (expected @ in_band)
    regrown = (expected > 10 * sent * (heard @ in_band) / (sent @ in_band)) & (blocks.band > 0.99)
    if regrown.any() and heard[regrown].sum() < 0.2 * expected[regrown].sum():
        raise ValueError(
            "HEARD is too narrow: a filter has cut off the distortion beside the signal. "
            "Widen the receiver's bandwidth to three times the signal's or more"
        )


def _followed(sets: list[Blocks]) -> tuple[list[Blocks], _Model, _Model, bool]:
    """Follow the receiver's phase, and then its gain, if that predicts better.

    Return the blocks, a linear model, one without memory, and whether the gain was followed.
    """

    def fitted(blocks: Blocks) -> tuple[_Model, _Model]:
        flat = Curve(float(np.abs(blocks.sent).max()), np.ones(2, complex))
        linear = _Model(flat, np.ones(BLOCK, complex)).with_response(blocks)
        return linear, linear.refined(blocks, ())

    given, (linear, model), levelled = sets, fitted(sets[0]), False
    for follow in (Blocks.without_wander, *[Blocks.levelled] * 3):
        steady = [follow(blocks, model.predict(blocks)) for blocks in given]
        after_db, before_db = (x[1].nmse_db(model.predict(x[1])) for x in (steady, sets))
        if after_db < before_db - 0.5:
            sets, (linear, model), levelled = steady, fitted(steady[0]), follow is Blocks.levelled
    return sets, linear, model, levelled


def learn(
    sent: ComplexArray, heard: ComplexArray, band: float = 1.0, samp_rate: float | None = None
) -> Learnt:
    """Take aligned samples. `band` is the share of the sent band that the receiver saw."""
    sets, linear, model, levelled = _followed(split(sent, heard, band))
    notes = ["HEARD's gain changes, and was followed: turn the receiver's AGC off"] * levelled
    fitting, choosing, testing = sets
    density = mean_periodogram(fitting.sent, np.blackman(BLOCK))
    _require_regrowth(linear, fitting, (density > density.max() / 30).astype(float))

    chosen: _Delays = ()
    error_db = choosing.nmse_db(model.predict(choosing))
    for delays in _MEMORIES:
        longer = model.refined(fitting, delays)
        longer_db = choosing.nmse_db(longer.predict(choosing))
        if longer_db < error_db - _WORTH_DB:
            model, chosen, error_db = longer, delays, longer_db
        elif delays is not _MEMORIES[0]:
            break
    if not error_db < -10:
        raise ValueError(
            f"the recordings match only to {error_db:.1f} dB: HEARD is noisy, or has lost samples"
        )
    gain, predicted = model.response @ density / density.sum(), model.predict(testing)
    proof = Proof(testing, linear.predict(testing), predicted)
    calibration = Calibration(model.curve, _inverse(model, fitting.sent, chosen), samp_rate)
    if not proof.shows_distortion():
        notes.append(
            "the distortion is under the noise or unsteady, so this calibration corrects nothing: "
            "drive the amplifier harder, or record it better"
        )
        calibration = Calibration(linear.curve, linear.curve, samp_rate)
    else:
        proof.require_gain(calibration)
    return Learnt(
        calibration,
        complex(gain),
        testing.nmse_db(predicted),
        testing.nmse_db(linear.predict(testing)),
        proof.removed_db,
        notes,
        testing.sent,
        testing.heard / gain,
        predicted / gain,
    )
