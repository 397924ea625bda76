"""The SHAKE-256 stream from which every random-circuit family draws its gates.

docs/specification.md defines all of it. A change to any value here changes fingerprints.
"""

import hashlib
import math
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
import numpy.typing as npt

from cirq_supercheq.foundation.bits import CHUNK_BYTES, Bits
from cirq_supercheq.foundation.progress import warn_if_long
from cirq_supercheq.foundation.sizes import format_bits

SEED_BYTES = 32
_WORD_BYTES = 4
# SHAKE-256 in `hashlib`, measured on an AMD EPYC.
_SECONDS_PER_BYTE = 3e-9
# Our SIMD kernel hashes batches of many short files, where `hashlib` spends most of its time on
# each call's overhead. It is not worth loading for a few. These limits were not tuned.
_KERNEL_FROM_MESSAGES = 64
_KERNEL_UP_TO_BITS = 8 * 1024
_FILES_PER_BATCH = 4096
_DOMAIN = b"supercheq-ee/1\n"

Sponge: TypeAlias = Any  # hashlib does not export the type of its SHAKE objects.
Seeds: TypeAlias = npt.NDArray[np.uint8]
Words: TypeAlias = npt.NDArray[np.uint32]


def warn_if_slow_to_hash(files: Sequence[Bits]) -> None:
    """Warns if hashing all these files will take long."""
    num_bits = sum(bits.num_bits for bits in files)
    advice = "Random-circuit encodings hash every byte."
    warn_if_long(num_bits // 8 * _SECONDS_PER_BYTE, f"Hashing {format_bits(num_bits)}", advice)


def absorb(bits: Bits) -> Sponge:
    """Returns the hash state after a file, which is read once and in chunks."""
    prefix = _prefix(bits.num_bits)
    if bits.num_bits <= 8 * CHUNK_BYTES:
        return hashlib.shake_256(prefix + bits.packed())
    sponge = hashlib.shake_256(prefix)
    for chunk in bits.chunks():
        sponge.update(chunk)
    return sponge


def squeeze_seeds(sponges: Iterable[Sponge], label: str) -> Seeds:
    """Appends an encoding's label to each file's hash state, and returns one seed a row.

    The label comes last, so that a search over nonces reads each file only once.
    """
    suffix = label.encode("ascii")
    seeds = bytearray()
    for sponge in sponges:
        sponge.update(suffix)
        seeds += sponge.digest(SEED_BYTES)
    return np.frombuffer(seeds, np.uint8).reshape(-1, SEED_BYTES)


def seeds_of(files: Sequence[Bits], label: str) -> Seeds:
    """Returns each file's seed. For many short files it beats `absorb` and `squeeze_seeds`."""
    warn_if_slow_to_hash(files)
    seeds = np.empty((len(files), SEED_BYTES), np.uint8)
    for start in range(0, len(files), _FILES_PER_BATCH):
        batch = files[start : start + _FILES_PER_BATCH]
        num_bits, *other_lengths = {bits.num_bits for bits in batch}
        if other_lengths or num_bits > _KERNEL_UP_TO_BITS or len(batch) < _KERNEL_FROM_MESSAGES:
            found = squeeze_seeds(map(absorb, batch), label)
        else:
            prefix, suffix = _prefix(num_bits), label.encode("ascii")
            text = prefix + (suffix + prefix).join([bits.packed() for bits in batch]) + suffix
            found = _digests(np.frombuffer(text, np.uint8).reshape(len(batch), -1), SEED_BYTES)
        seeds[start : start + len(batch)] = found
    return seeds


def codebook_nonce(nonce: int, number: int) -> int:
    """Returns the nonce of an encoding's numbered codebook. Number 0 is the encoding itself.

    The others are hashed, so that encodings with nonces such as 0 and 1 share no codebook.
    """
    text = _DOMAIN + f"codebook {number} of nonce {nonce}".encode("ascii")
    return int.from_bytes(hashlib.shake_256(text).digest(8), "little") if number else nonce


def draw_words(seeds: Seeds, count: int) -> Words:
    """Returns the first `count` words of each seed's stream, one row a seed."""
    packed, length = seeds.tobytes(), _WORD_BYTES * count
    if len(seeds) >= _KERNEL_FROM_MESSAGES:
        return _digests(seeds, length).view("<u4")
    streams = [
        hashlib.shake_256(packed[start : start + SEED_BYTES]).digest(length)
        for start in range(0, len(packed), SEED_BYTES)
    ]
    return np.frombuffer(b"".join(streams), "<u4").reshape(len(seeds), count)


def angles(words: Words) -> npt.NDArray[np.float64]:
    """Returns for each word an angle between 0 and 2 pi."""
    values = words.astype(np.float64)
    values += 0.5
    values *= math.tau / 2**32
    return values


def integers_below(bound: int, words: Words) -> npt.NDArray[np.int64]:
    """Returns for each word a whole number from 0 to `bound` - 1."""
    return words.astype(np.int64) * bound >> 32


def pairings(words: Words) -> npt.NDArray[np.int64]:
    """Returns n // 2 disjoint pairs of 0 ... n - 1 for each n words along the last axis.

    >>> pairings(np.array([50, 10, 40, 10, 20], np.uint32)).tolist()
    [[1, 3], [4, 2]]
    """
    num_pairs = words.shape[-1] // 2
    order = np.argsort(words, axis=-1, kind="stable")
    return order[..., : 2 * num_pairs].reshape(*words.shape[:-1], num_pairs, 2)


def _prefix(num_bits: int) -> bytes:
    return _DOMAIN + num_bits.to_bytes(8, "little")


def _digests(messages: npt.NDArray[np.uint8], length: int) -> npt.NDArray[np.uint8]:
    from cirq_supercheq.encodings.random.keccak import shake_256

    return np.ascontiguousarray(shake_256(messages, length))
