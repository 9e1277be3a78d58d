# SPDX-License-Identifier: GPL-3.0-or-later
"""Fig5, Fig7 and Fig8."""

from functools import partial

import numpy as np

from ... import analysis, design
from ..._levels import db, noise_powers
from ..._types import FloatArray
from ...analysis._scenario import Scenario
from ...analysis._waveform import random_waveform
from ...baselines._schemes import Conventional, Scheme, TimeDomain
from .._link import Batch, gaussian
from . import _printed
from ._chart import Panel
from ._setting import BITS_DB, GRID, QAM, Run, low, references

_LINE_DB, _MARKER_DB = np.arange(0.0, 61), np.arange(0.0, 61, 10)
_BATCH = 200
_LARGE_CFO = 0.074
_CASES = {"I, 30 late": 30, "II, 30 early": -30, "III, 97 early": -97}


def _measured(run: Run, scenario: Scenario) -> tuple[FloatArray, FloatArray]:
    """Return at _MARKER_DB the SINR of each carrier, and that of the FFT window's samples."""
    noise, rng = noise_powers(_MARKER_DB + BITS_DB), run.rng()
    carriers, samples = np.zeros((noise.size, 2, len(GRID.carriers))), np.zeros((noise.size, 2))
    for _ in range(run.count(15, 1)):
        batch = Batch(scenario, QAM, rng, _BATCH)
        carriers += [batch.powers(power) for power in noise]
        bins = np.zeros(batch.windows.shape, complex)
        bins[:, GRID.carriers] = batch.wanted
        wanted = np.fft.ifft(bins, norm="forward") * scenario.drift
        error, white = batch.windows - wanted, gaussian(rng, *wanted.shape) * GRID.fft_len**0.5
        samples[:, 0] += np.sum(abs(wanted) ** 2)
        samples[:, 1] += [np.sum(abs(error + power**0.5 * white) ** 2) for power in noise]
    return carriers[:, 0] / carriers[:, 1], samples[:, 0] / samples[:, 1]


def _carrier_mean_db(sinr_db: FloatArray) -> FloatArray:
    return db(np.mean(10 ** (sinr_db / 10), axis=1))


def fig5(run: Run) -> list[Panel]:
    panel = Panel("EVA, ideal timing, mean over the carriers", "ebn0_db", "sinr_db")
    papers = [low(4, 144), low(2, 1000), low(4, 1000)]
    schemes: list[Scheme] = [*references(), *papers]
    schemes += [Conventional(GRID, 2), Conventional(GRID, 4), TimeDomain(GRID, 4)]
    for scheme, (sinr, _) in run.each(lambda s: _measured(run, Scenario(GRID, s, "EVA")), schemes):
        exact_db = analysis.sinr_db(GRID, scheme, _LINE_DB + BITS_DB)
        panel.add(scheme.label, "theory", _LINE_DB, _carrier_mean_db(exact_db))
        panel.add(scheme.label, "simulation", _MARKER_DB, db(sinr.mean(axis=1)))
    noise = noise_powers(_LINE_DB + BITS_DB)[:, None]
    for smoother in papers:
        printed_db = -db(_printed.eqn41_interference(smoother) + noise)
        panel.add(smoother.label, "printed", _LINE_DB, _carrier_mean_db(printed_db))
    return [panel]


def _timing_case(run: Run, case: str) -> tuple[Panel, Panel]:
    samples = Panel(f"Case {case}: samples", "ebn0_db", "sinr_db")
    carriers = Panel(f"Case {case}: carriers", "ebn0_db", "sinr_db")
    offset, esn0_db = _CASES[case], _LINE_DB + BITS_DB
    papers = [low(order, 1000) for order in (0, 2, 4)]
    for smoother in [*references(), *papers]:
        label = smoother.label
        by_carrier, overall = _measured(run, Scenario(GRID, smoother, "EVA", offset, _LARGE_CFO))
        exact_db = analysis.window_sinr_db(GRID, smoother, esn0_db, "EVA", offset)
        samples.add(label, "theory", _LINE_DB, exact_db)
        samples.add(label, "simulation", _MARKER_DB, db(overall))
        if offset > 0 and smoother in papers:
            printed_db = _printed.eqn57_sinr_db(smoother, esn0_db, offset, _LARGE_CFO)
            samples.add(label, "printed", _LINE_DB, printed_db)
        exact_db = analysis.sinr_db(GRID, smoother, esn0_db, "EVA", offset, _LARGE_CFO)
        carriers.add(label, "theory", _LINE_DB, _carrier_mean_db(exact_db))
        carriers.add(label, "simulation", _MARKER_DB, db(by_carrier.mean(axis=1)))
    return samples, carriers


def fig7(run: Run) -> list[Panel]:
    cases = [panels for _, panels in run.each(partial(_timing_case, run), _CASES)]
    return [panels[row] for row in (0, 1) for panels in cases]


def fig8(run: Run) -> list[Panel]:
    reference_db, orders, symbols = 30, range(9), run.count(2000, 200)
    plain = random_waveform(GRID, design.none(GRID), symbols, seed=run.seed)

    def measured_db(scheme: Scheme) -> float:
        """Eqn68 and Eqn69, for a signal of unit power."""
        smooth = random_waveform(GRID, scheme, symbols, seed=run.seed) - plain
        per_bit = GRID.fft_len / len(GRID.carriers) / QAM.bits
        noise = per_bit * noise_powers(reference_db)
        return float(db(per_bit / (np.mean(abs(smooth) ** 2) + noise)))

    families: dict[str, list[Scheme]]
    families = {smoother.label: [smoother] for smoother in references()}
    for length in (36, 72, 144, 1000):
        families[f"low-interference, L={length}"] = [low(order, length) for order in orders]
    families["conventional"] = [Conventional(GRID, order) for order in orders]
    panel = Panel(f"Plain OFDM at {reference_db} dB", "order", "ebn0_db")
    for label, schemes in families.items():
        exact_db = [analysis.effective_ebn0_db(GRID, scheme, reference_db) for scheme in schemes]
        panel.add(label, "theory", orders, exact_db)
        panel.add(label, "simulation", orders, [y for _, y in run.each(measured_db, schemes)])
    return [panel]
