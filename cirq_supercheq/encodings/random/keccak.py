"""SHAKE-256 of eight messages at a time across the SIMD lanes, which `hashlib` cannot do.

The names and constants are those of FIPS 202. Memory layout: a state is 25 rows, the word (x, y)
in row x + 5y, and has one column for each message.
"""

import functools
from typing import Any

import numba
import numpy as np
import numpy.typing as npt
from llvmlite import ir
from numba.extending import intrinsic

from cirq_supercheq.foundation.jit import kernel

_WIDTH = 8
_RATE_WORDS = 17
_RATE_BYTES = 8 * _RATE_WORDS
_VECTOR = ir.VectorType(ir.IntType(64), _WIDTH)


def shake_256(messages: npt.NDArray[np.uint8], num_bytes: int) -> npt.NDArray[np.uint8]:
    """Returns the digest of each row of `messages`.

    >>> import hashlib
    >>> (digest,) = shake_256(np.zeros((1, 32), np.uint8), 300)
    >>> digest.tobytes() == hashlib.shake_256(bytes(32)).digest(300)
    True
    """
    count, length = messages.shape
    padded = np.zeros((count, _RATE_BYTES * (length // _RATE_BYTES + 1)), np.uint8)
    padded[:, :length], padded[:, length] = messages, 0x1F
    padded[:, -1] |= 0x80
    out = np.empty((count, -(-num_bytes // 8)), np.uint64)
    _sponge(padded.view(np.uint64), _round_constants(), out)
    return out.view(np.uint8)[:, :num_bytes]


@functools.cache
def _round_constants() -> npt.NDArray[np.uint64]:
    constants, register = [0] * 24, 1
    for index in range(24 * 7):
        constants[index // 7] |= (register & 1) << (1 << index % 7) - 1
        register = register << 1 ^ (0x171 if register & 0x80 else 0)
    return np.array(constants, np.uint64)


def _round(builder: Any, state: list[Any], constant: Any) -> list[Any]:
    """Emits one round as straight code, which keeps the 25 words in registers."""

    def rotated(word: Any, bits: int) -> Any:
        left, right = _VECTOR([bits] * _WIDTH), _VECTOR([64 - bits] * _WIDTH)
        return builder.or_(builder.shl(word, left), builder.lshr(word, right))

    parity = [functools.reduce(builder.xor, state[x::5]) for x in range(5)]
    theta = [builder.xor(parity[x - 1], rotated(parity[(x + 1) % 5], 1)) for x in range(5)]
    state = [builder.xor(word, theta[index % 5]) for index, word in enumerate(state)]
    moved, x, y = list(state), 1, 0
    for step in range(24):  # The steps rho and pi follow one cycle through all words but the first.
        word = rotated(state[x + 5 * y], (step + 1) * (step + 2) // 2 % 64)
        x, y = y, (2 * x + 3 * y) % 5
        moved[x + 5 * y] = word
    state = [
        builder.xor(row[x], builder.and_(builder.not_(row[(x + 1) % 5]), row[(x + 2) % 5]))
        for row in (moved[start : start + 5] for start in range(0, 25, 5))
        for x in range(5)
    ]
    first = builder.insert_element(_VECTOR(ir.Undefined), constant, ir.IntType(32)(0))
    everywhere = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), _WIDTH)(None))
    return [builder.xor(state[0], everywhere), *state[1:]]


def _apply_round(_: Any, state: Any, constant: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        data = context.make_array(state)(context, builder, args[0]).data
        rows = builder.bitcast(data, _VECTOR.as_pointer())
        places = [builder.gep(rows, [ir.IntType(32)(row)]) for row in range(25)]
        words = _round(builder, [builder.load(place, align=8) for place in places], args[1])
        for word, place in zip(words, places, strict=True):
            builder.store(word, place, align=8)

    return numba.void(state, numba.uint64), generate


_advance: Any = intrinsic(_apply_round)


@kernel
def _sponge(
    padded: npt.NDArray[np.uint64], constants: npt.NDArray[np.uint64], out: npt.NDArray[np.uint64]
) -> None:
    state = np.empty((25, _WIDTH), np.uint64)
    length = padded.shape[1]
    for first in range(0, len(padded), _WIDTH):
        lanes = min(_WIDTH, len(padded) - first)
        state[:] = 0
        # One loop absorbs and squeezes: the permutation after the last input block gives the first
        # output block.
        for start in range(0, length - _RATE_WORDS + out.shape[1], _RATE_WORDS):
            for lane in range(lanes if start < length else 0):
                for word in range(_RATE_WORDS):
                    state[word, lane] ^= padded[first + lane, np.uintp(start + word)]
            for index in range(24):
                _advance(state, constants[index])
            written = start + _RATE_WORDS - length
            for lane in range(lanes if written >= 0 else 0):
                for word in range(min(_RATE_WORDS, out.shape[1] - written)):
                    out[first + lane, np.uintp(written + word)] = state[word, lane]
