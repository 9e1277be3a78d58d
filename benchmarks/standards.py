# SPDX-License-Identifier: GPL-3.0-or-later
"""smooth --standard: every mode against its limits, the best low-pass beside it, and its speed."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import median

import _bench
import dtv_chains as dtv
import numpy as np
import standard_signals as made
from gnuradio import blocks, gr
from gnuradio import filter as filters
from gnuradio import ncontinuous as nc
from gnuradio.ncontinuous._plot import picture
from links import Samples, chain, enlarge_buffers
from scipy import signal
from tables import header, row

_Make = Callable[[], made.Signal]
_COMPARED: dict[str, _Make] = {
    "DVB-T 2K, 1/32": partial(dtv.dvbt, 2, "1/32", 272),
    "DVB-T2 8K, 1/128": partial(dtv.dvbt2, 8, "1/128", data_symbols=60, frames=1),
    "DAB mode I": partial(made.dab, "I"),
    "LTE 20 MHz": partial(made.lte, 20),
    "NR 20 MHz, 30 kHz": partial(made.nr, 20, 30, 51, 1024, count=280),
    "802.11a at 40 MS/s": partial(made.wifi, count=40, lengths=(20, 120)),
}
_NR = {
    15: ((5, 25, 512), (10, 52, 1024), (20, 106, 2048), (40, 216, 4096), (50, 270, 4096)),
    30: ((5, 11, 256), (10, 24, 512), (20, 51, 1024), (40, 106, 2048), (100, 273, 4096)),
    60: ((10, 11, 256), (50, 65, 1024), (100, 135, 2048)),
    120: ((50, 32, 512), (400, 264, 4096)),
}


def _every_mode() -> Iterator[_Make]:
    yield from (partial(dtv.dvbt, size, guard, 68) for size in (2, 8) for guard in dtv.GUARDS)
    for size, guards in dtv.T2_GUARDS.items():
        for extended in (False, True)[: 1 + (size >= 8)]:
            yield from (partial(dtv.dvbt2, size, guard, extended) for guard in guards)
    yield from (partial(made.dab, mode, times) for mode in made.DAB_MODES for times in (1, 4))
    for mhz, size in zip(made.LTE_WIDTHS, (256, 512, 512, 1024, 1536, 2048), strict=True):
        yield partial(made.lte, mhz, size, extended=True)
        for load in (made.full, made.idle, made.tdd):
            yield partial(made.lte, mhz, size, load=load)
    for khz, widths in _NR.items():
        yield from (partial(made.nr, mhz, khz, *grid, made.tdd) for mhz, *grid in widths)
    yield from (partial(made.wifi, times, windowed) for times in (2, 4) for windowed in (0, 1))


def every_mode() -> None:
    """Print each standard's worst figures, by the tests' own receiver."""
    results: dict[str, list[tuple[float, float, bool]]] = {}
    for make in _every_mode():
        sent = make()
        out, report = nc.standards.smooth(sent.standard, sent.samples, sent.rate)
        figures = (sent.level_dbr(out), sent.evm_db(out), report.method == "smoother")
        results.setdefault(sent.standard, []).append(figures)
    header("standard", "signals", "by the smoother", "highest level", "worst EVM")
    for name, rows in results.items():
        levels, evms, smoothed = zip(*rows, strict=True)
        row(name, len(rows), sum(smoothed), f"{max(levels):.0f} dBr", f"{max(evms):.0f} dB")


def _best_low_pass(sent: made.Signal, margin_db: float) -> tuple[Samples, Samples]:
    """Return the Kaiser filter with the least EVM that meets the level and the mask as we do."""
    band_hz, found = abs(sent.carriers).max() * sent.rate / sent.fft_len, []
    for share in (1, 0.7, 0.4):  # of the guard band that the filter's slope takes
        slope_hz = share * (sent.edge_hz - band_hz)
        for rejection_db in range(30, 100, 5):
            count, beta = signal.kaiserord(rejection_db, 2 * slope_hz / sent.rate)
            cutoff_hz = sent.edge_hz - slope_hz / 2
            taps = signal.firwin(count | 1, cutoff_hz, window=("kaiser", beta), fs=sent.rate)
            out = signal.oaconvolve(sent.samples, taps, "same")
            if sent.level_dbr(out) <= sent.limits[0]:
                seen = nc.standards.inspect(sent.standard, out, sent.rate).before
                if not seen.mask_margin_db < min(margin_db, 0) - 0.5:
                    found.append((sent.evm_db(out), taps, out))
    return min(found, key=lambda one: one[0])[1:]


def _ns_a_sample(samples: Samples, make: Callable[[], gr.basic_block]) -> float:
    """Return the CPU time of a flowgraph with that block, once it is under way."""
    source, block = _bench.replay(samples, 1, 400_000_000 // len(samples)), make()
    enlarge_buffers(source, block)
    graph, marks = chain(source, block, sink := blocks.null_sink(gr.sizeof_gr_complex)), []
    graph.start()
    for count in (10_000_000, 110_000_000):
        while sink.nitems_read(0) < count:
            time.sleep(0.02)
        marks.append((1e9 * time.process_time(), sink.nitems_read(0)))
    graph.stop()
    graph.wait()
    spent_ns, count = np.diff(marks, axis=0)[0]
    return spent_ns / count


def beside_a_low_pass(rounds: int, plot: Path) -> None:
    """Print the manual's table, and draw its picture."""
    header("signal", "before", "level", "EVM", "ns a sample", "taps", "level", "EVM", "ns a sample")
    with picture(plot, (9, 5.5)) as figure:
        for axes, (name, make) in zip(figure.subplots(2, 3).flat, _COMPARED.items(), strict=True):
            sent = make()
            ours, report = nc.standards.smooth(sent.standard, sent.samples, sent.rate)
            taps, theirs = _best_low_pass(sent, report.after.mask_margin_db)
            cells: list[object] = [name, f"{sent.level_dbr(sent.samples):.0f}"]
            for out, block in (
                (ours, partial(nc.standard_smoother, sent.standard, sent.rate)),
                (theirs, partial(filters.fft_filter_ccf, 1, taps)),
            ):
                cost = median(_ns_a_sample(sent.samples, block) for _ in range(rounds))
                cells += [f"{sent.level_dbr(out):.0f}", f"{sent.evm_db(out):.0f}", f"{cost:.1f}"]
            row(*cells[:5], len(taps), *cells[5:])
            _draw(axes, name, sent, {"as sent": sent.samples, "low-pass": theirs, "smoother": ours})
        figure.axes[0].legend(loc="lower left")
        figure.supxlabel("offset (MHz); the grey corner is the limit", fontsize=9)
        figure.supylabel("PSD (dBr)", fontsize=9)


def _draw(axes, name: str, sent: made.Signal, signals: dict[str, Samples]) -> None:
    band_hz = abs(sent.carriers).max() * sent.rate / sent.fft_len
    for label, samples in signals.items():
        at, psd = signal.welch(
            samples, sent.rate, ("kaiser", 16), 2048, detrend=False, return_onesided=False
        )
        levels = 10 * np.log10(psd / psd[abs(at) < band_hz].mean())
        axes.plot(at[:1024] / 1e6, levels[:1024], linewidth=1, label=label)
    ends = (2 * band_hz - sent.edge_hz, min(3 * sent.edge_hz - 2 * band_hz, sent.rate / 2))
    axes.fill_between([sent.edge_hz / 1e6, ends[1] / 1e6], sent.limits[0], 5, color="0.88")
    axes.set(title=name, xlim=np.array(ends) / 1e6, ylim=(-145, 5))


def _timed(samples: Samples, copies: int, words: str, piped: bool) -> tuple[float, float]:
    """Return the command's seconds on one core, which a pipe's ends share, and its CPU seconds."""
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "in.cf32"), Path(folder, "out.cf32")
        with source.open("wb") as file:
            for _ in range(1 if piped else copies):
                samples.tofile(file)
        files = "- -o -" if piped else f"{source} -o {target}"
        command = [
            sys.executable,
            "-m",
            "gnuradio.ncontinuous",
            "smooth",
            *f"{files} {words}".split(),
        ]
        one_core = partial(os.sched_setaffinity, 0, {max(os.sched_getaffinity(0))})
        run, null = partial(subprocess.Popen, preexec_fn=one_core), subprocess.DEVNULL
        start = time.perf_counter()
        with (
            run(["cat", *[source] * copies] if piped else ["true"], stdout=subprocess.PIPE) as feed,
            run(command, stdin=feed.stdout, stdout=subprocess.PIPE, stderr=null) as smooth,
            run(["cat"], stdin=smooth.stdout, stdout=null),
        ):
            _, status, usage = os.wait4(smooth.pid, 0)
            wall_s = time.perf_counter() - start
        if status:
            raise RuntimeError(f"{command} failed")
        return wall_s, usage.ru_utime + usage.ru_stime


def speed(rounds: int) -> None:
    """Print the command's speed over real time, with its start."""
    dvbt, lte = dtv.dvbt(2, "1/32", 340).samples[68 * 2112 :], made.lte(20, count=1400).samples
    grid = "--fft-len 2048 --cp-len 64 --carriers -852..852 --smoother centred --guard 88"
    header("run", "seconds of signal", "over real time", "by CPU time")
    for name, samples, rate, seconds, words in (
        ("`--standard dvb-t`, file", dvbt, dtv.RATE, 5, "--standard dvb-t"),
        ("typed grid, file", dvbt, dtv.RATE, 5, grid),
        ("`--standard lte`, pipe", lte, 30.72e6, 10, "--standard lte --samp-rate 30.72e6"),
    ):
        copies = round(seconds * rate / len(samples))
        runs = [_timed(samples, copies, words, "pipe" in name) for _ in range(rounds)]
        wall_s, cpu_s = np.median(runs, axis=0) * rate / (copies * len(samples))
        row(name, seconds, f"{1 / wall_s:.1f}", f"{1 / cpu_s:.1f}")
