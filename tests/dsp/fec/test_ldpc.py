# SPDX-License-Identifier: GPL-3.0-or-later
"""The LDPC code beside py3gpp's encoder and a plain decoder."""

import numpy as np
import pytest
import reference_ldpc
from gnuradio.ncontinuous import _native
from py3gpp import nrLDPCEncode


def words(rng, code, size, esn0_db, count):
    """Return data, and the LLRs of its bits after QPSK in noise."""
    data = rng.integers(256, size=(count, size), dtype=np.uint8)
    signs, snr = 1 - 2.0 * np.array([code.encode(row) for row in data]), 10 ** (esn0_db / 10)
    return data, rng.normal(2 * snr * signs, 2 * np.sqrt(snr))


def losses(code, data, llrs):
    return int((code.decode(llrs, data.shape[1]) != data).any(axis=1).sum())


@pytest.mark.parametrize(
    ("graph", "size"), [(1, 500), (1, 704), (1, 777), (1, 1056), (2, 90), (2, 222), (2, 480)]
)
def test_the_encoder_is_that_of_py3gpp(graph, size):
    data = np.random.default_rng(size).integers(256, size=size, dtype=np.uint8)
    bits, z = np.unpackbits(data), reference_ldpc.lifting_size(graph, 8 * size)
    block = np.full((reference_ldpc.DATA_COLUMNS[graph] * z, 1), -1)  # which marks a filler
    block[: bits.size, 0] = bits
    theirs = nrLDPCEncode(block, graph, algo="sionna")[:, 0]
    theirs = theirs[theirs >= 0]
    ours = _native._Code("bpsk-ldpc-2/3", 8).encode(data)
    assert len(ours) >= 1.5 * bits.size and np.array_equal(ours, theirs[: len(ours)])


@pytest.mark.parametrize("rate", ["1/3", "1/2", "2/3", "3/4", "5/6"])
def test_every_size_is_corrected(rate):
    rng, code = np.random.default_rng(0), _native._Code(f"qpsk-ldpc-{rate}", 48)
    for size in [*range(5, 130), *range(130, 2200, 23), 1056, 1057, 16388]:
        data, llrs = words(rng, code, size, 8, 1)
        assert llrs.size >= 8 * size * int(rate[2]) / int(rate[0])
        assert losses(code, data, llrs) == 0, size


def test_it_loses_about_as_few_words_as_exact_belief_propagation():
    rng, code, size = np.random.default_rng(1), _native._Code("bpsk-ldpc-2/3", 8), 60
    data, llrs = words(rng, code, size, 3.2, 300)
    plain = reference_ldpc.decode(2, 8 * size, llrs) != np.unpackbits(data, axis=1)
    assert 10 < plain.any(axis=1).sum() < 150
    assert losses(code, data, llrs) <= 1.25 * plain.any(axis=1).sum()


@pytest.mark.parametrize("scale", [1e-4, 0.2, 1, 5, 1e6])
def test_llrs_of_the_wrong_scale_cost_little(scale):
    code = _native._Code("qpsk-ldpc-1/2", 112)
    data, llrs = words(np.random.default_rng(2), code, 1504, 1.4, 30)
    assert losses(code, data, scale * llrs) <= 1


def test_bits_that_rate_matching_repeats_are_summed():
    # The circular buffer goes into one wide symbol about five times, and no single round is enough.
    code = _native._Code("bpsk-ldpc-1/3", 2400)
    data, llrs = words(np.random.default_rng(4), code, 12, -9.5, 40)
    assert llrs.shape[1] == 2400 and losses(code, data, llrs) <= 2


def test_it_stops_early_and_its_work_on_noise_is_bounded():
    rng, code = np.random.default_rng(3), _native._Code("qpsk-ldpc-1/2", 112)
    data, llrs = words(rng, code, 1000, 4, 1)
    assert losses(code, data, llrs) == 0 and code.iterations() <= 6
    for fill in (rng.normal(0, 3, llrs.shape), np.nan, np.inf):
        code.decode(np.broadcast_to(fill, llrs.shape), 1000)
        assert code.iterations() <= 50
