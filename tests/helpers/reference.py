# SPDX-License-Identifier: GPL-3.0-or-later
"""A plain double-precision transmitter, written from the equations and docs/frame-format.md."""

import math
import zlib
from fractions import Fraction

import numpy as np
import reference_ldpc

MODULATIONS = {"bpsk": 1, "qpsk": 2, "8psk": 3, "16qam": 4, "64qam": 6, "256qam": 8}
RATES = {"": None, "1/2": [1, 1], "2/3": [1, 1, 1, 0], "3/4": [1, 1, 1, 0, 0, 1]}
LDPC_RATES = ["ldpc-1/3", "ldpc-1/2", "ldpc-2/3", "ldpc-3/4", "ldpc-5/6"]
PILOT_SIGNS = [1, 1, 1, -1, -1, 1, -1, 1, 1, -1, -1, -1, -1, 1, -1, 1]


def modulate(grid, smoother, symbols, tail=False):
    k = np.array(grid.carriers)
    previous, parts = np.zeros(len(k)), []
    for i, x in enumerate(np.asarray(symbols, complex)):
        cp = grid.cp_pattern[i % len(grid.cp_pattern)]
        bins = np.zeros(grid.fft_len, complex)
        bins[k] = x
        y = np.fft.ifft(bins, norm="forward")[np.arange(-cp, grid.fft_len)]
        jump = previous - x * np.exp(-2j * np.pi * k * cp / grid.fft_len)
        y[: smoother.length] += smoother.q @ (smoother.c @ jump)
        parts.append(y)
        previous = x
    if tail:
        parts.append(smoother.q @ (smoother.c @ previous))
    return np.concatenate(parts)


def _prbs_period():
    bits = [int(bit) for bit in "100101010000000"]
    for _ in range(32767):
        bits.append(bits[-14] ^ bits[-15])
    return np.array(bits[15:])


_PERIOD = _prbs_period()


def prbs(first, count):
    return _PERIOD[(first + np.arange(count)) % 32767]


def bits_of(data):
    return np.unpackbits(np.frombuffer(data, np.uint8)).astype(int)


def encode(bits, pattern=(1, 1)):
    padded = np.pad(bits, (0, 8))
    taps = [[int(bit) for bit in f"{generator:07b}"] for generator in (0o133, 0o171)]
    coded = np.column_stack([np.convolve(padded, t)[: len(padded)] % 2 for t in taps]).ravel()
    return coded[np.resize(pattern, len(coded)) == 1]


def stride(count):
    return next(s for s in range(count * 382 // 1000, count) if math.gcd(s, count) == 1)


def interleave(symbols):
    count = symbols.shape[1]
    result = np.empty_like(symbols)
    result[:, np.arange(count) * stride(count) % count] = symbols
    return result


def level(signs):
    """One axis of QAM: the first sign is the half, and each later one picks inner or outer."""
    size = signs.shape[-1]
    if size == 1:
        return signs[..., 0]
    return signs[..., 0] * (2 ** (size - 1) - level(signs[..., 1:]))


def points(bits, size):
    signs = 1 - 2 * bits.reshape(len(bits), -1, size)
    if size == 1:
        return signs[..., 0]
    if size == 3:
        angle = np.where(signs[..., 2] > 0, np.pi / 8, 3 * np.pi / 8)
        return signs[..., 0] * np.cos(angle) + 1j * signs[..., 1] * np.sin(angle)
    points = level(signs[..., : size // 2]) + 1j * level(signs[..., size // 2 :])
    return points / np.sqrt(2 * (2**size - 1) / 3)


def header(mcs, length, seed, version=None):
    modulation, _, rate = mcs.partition("-")
    if rate in LDPC_RATES:
        fields = (version or 2) << 28 | LDPC_RATES.index(rate) << 22 | (length - 1) << 8 | seed
    else:
        fields = (version or 1) << 28 | list(RATES).index(rate) << 23 | (length - 1) << 9 | seed
    fields |= list(MODULATIONS).index(modulation) << 25
    return checked(fields.to_bytes(4, "big"))


def _ldpc_points(width, data, size, rate, seed):
    count = -(-len(data) // 1056)
    blocks = bits_of(data + bytes(-len(data) % count)).reshape(count, -1)
    graph = 2 if len(data) <= 38 or (len(data) <= 480 and rate <= Fraction(2, 3)) else 1
    z = reference_ldpc.lifting_size(graph, blocks.shape[1])
    symbols = -(-max(math.ceil(blocks.size / rate), blocks.size + 2 * z) // (width * size))
    total = symbols * width

    planes = np.empty((size, total), int)
    for c, block in enumerate(blocks):
        parity = reference_ldpc.parity(graph, z, block)
        first, second = block[2 * z :], parity[: 4 * z]
        if rate <= Fraction(1, 2):
            first, second = second, first
        part = planes[:, c * total // count : (c + 1) * total // count]
        part[:] = np.resize(np.concatenate([first, second, parity[4 * z :]]), part.shape)
    planes ^= prbs(488 * seed, planes.size).reshape(planes.shape)

    if size >= 4:
        planes = np.concatenate([planes[0::2], planes[1::2]])
    row, t = np.divmod(np.arange(total), symbols)
    result = np.empty((symbols, width), complex)
    result[t, (row + t) * stride(width) % width] = points(planes.T, size)[:, 0]
    return result


def checked(data):
    return data + zlib.crc32(data).to_bytes(4, "little")[:2]


def extension(carriers, seed, pilot_spacing=0, notches=(), fields=b""):
    """Return the second part of a header of version 3. `fields` are further ones."""
    data, size = bytes([seed]), 1 if len(carriers) <= 256 else 2
    if pilot_spacing:
        data += bytes([1 << 4, pilot_spacing])
    if notches:
        data += bytes([2 << 4 | 2 * size * len(notches) - 1])
    for low, high in notches:
        inside = np.flatnonzero((carriers >= low) & (carriers <= high))
        data += int(inside[0]).to_bytes(size, "big") + int(inside[-1]).to_bytes(size, "big")
    data += fields
    return checked(data + bytes(len(data) % 2))


def header_3(mcs, length, copies, second_part):
    modulation, _, rate = mcs.partition("-")
    fields = 3 << 28 | list(MODULATIONS).index(modulation) << 25
    fields |= [*RATES, *LDPC_RATES].index(rate) << 21 | (length - 1) << 7
    return checked((fields | (copies - 1) << 5 | len(second_part) // 2 - 2).to_bytes(4, "big"))


def _header_points(width, part, copies, first_seed):
    coded, symbols = encode(bits_of(part)), []
    count = -(-len(coded) // width) * width
    for copy in range(copies):
        bits = coded[(np.arange(count) + copy) % len(coded)] ^ prbs(
            488 * (first_seed + copy), count
        )
        symbols += list(points(interleave(bits.reshape(-1, width)), 1))
    return symbols


def _least_copies(sent, parts):
    """Return the fewest copies that put four in five coded bits on a carrier that is not silent."""
    width = len(sent)

    def share(part, copies):
        length = 16 * (len(part) + 1)
        n = np.arange(-(-length // width) * width)
        n = n[sent[n * stride(width) % width]]
        return len(np.unique((n[:, None] + np.arange(copies)) % length)) / length

    return next((c for c in (1, 2, 3) if min(share(part, c) for part in parts) >= 0.8), 4)


def _payload_points(width, payload, mcs, seed):
    modulation, _, rate = mcs.partition("-")
    size = MODULATIONS[modulation]
    data = payload + zlib.crc32(payload).to_bytes(4, "little")
    if rate in LDPC_RATES:
        return _ldpc_points(width, data, size, Fraction(rate[5:]), seed)
    bits = bits_of(data)
    bits ^= prbs(488 * seed, len(bits))
    if rate:
        bits = encode(bits, RATES[rate])
    padding = prbs(488 * seed + len(bits), -len(bits) % (width * size))
    bits = np.concatenate([bits, padding]).reshape(-1, width * size)
    return points(interleave(bits) if rate else bits, size)


def _without_pilots(numbers, count):
    return np.delete(numbers, (2 * np.arange(count) + 1) * len(numbers) // (2 * count))


def frame(grid, payload, mcs, seed=0, header_bytes=None, pilot_spacing=0, notches=(), fields=b""):
    """Return a frame's symbols, with carriers in the grid's order. Options make it version 3."""
    k = np.sort(grid.carriers)
    known = 1 - 2 * prbs(5136, 4 * len(k)).reshape(-1, 4)
    training = known[:, 0] + 1j * known[:, 1]
    reference = (known[:, 2] + 1j * known[:, 3]) / np.sqrt(2)
    width = (len(k) - max(4, len(k) // 16)) // 8 * 8
    in_header = in_payload = _without_pilots(np.arange(len(k)), len(k) - width)
    sent = np.array([not any(low <= i <= high for low, high in notches) for i in k])
    if pilot_spacing or notches or fields:
        second = extension(k, seed, pilot_spacing, notches, fields)
        copies = _least_copies(sent[in_header], [bytes(6), second])
        opening = _header_points(width, header_3(mcs, len(payload), copies, second), copies, 0)
        opening += _header_points(width, second, copies, 4)
        active = np.flatnonzero(sent)
        dense = -(-len(active) // pilot_spacing) if pilot_spacing else 0
        in_payload = _without_pilots(active, max(4, len(active) // 16, dense))
    else:
        opening = _header_points(width, header_bytes or header(mcs, len(payload), seed), 1, 0)

    interval = 8 if grid.fft_len >= 1024 else 16
    symbols = [training * (k % 2 == 0), training * (k % 2 == 1)]
    for i, values in enumerate([*opening, *_payload_points(len(in_payload), payload, mcs, seed)]):
        place = i % (interval - 1) + 1
        if place == 1:
            symbols.append(reference)
        symbols.append(reference * PILOT_SIGNS[place])
        symbols[-1][in_header if i < len(opening) else in_payload] = values
    return (np.array(symbols) * sent)[:, np.searchsorted(k, grid.carriers)]
