"""The bit-packed Moebius transform, which turns monomials into a truth table and back."""

import numpy as np
import numpy.typing as npt

# For each of the six variables that index a word's bits, the bits where it is 0.
_WHERE_ZERO = [sum(1 << bit for bit in range(64) if not bit >> v & 1) for v in range(6)]
# Larger tables are halved first, so that the many passes over each part stay in 256 KiB of cache.
_WORDS_IN_CACHE = 1 << 15


def truth_table(monomials: npt.NDArray[np.int64], num_variables: int) -> npt.NDArray[np.uint64]:
    """Returns a polynomial over GF(2) at every x, as bit x % 64 of word x // 64.

    Args:
        monomials: The polynomial's terms, each as the mask of its variables.
        num_variables: How many variables there are.

    >>> bin(truth_table(np.array([0b011]), 3)[0])
    '0b10001000'
    """
    words = np.zeros(1 << max(num_variables - 6, 0), np.uint64)
    np.bitwise_xor.at(words, monomials >> 6, np.uint64(1) << (monomials & 63).astype(np.uint64))
    transform(words, min(num_variables, 6))
    return words


def unpack(words: npt.NDArray[np.uint64], num_variables: int) -> npt.NDArray[np.uint8]:
    """Returns a truth table with one byte for each value."""
    little_endian = words.astype("<u8", copy=False).view(np.uint8)
    return np.unpackbits(little_endian, count=1 << num_variables, bitorder="little")


def transform(words: npt.NDArray[np.uint64], variables_in_word: int = 0) -> None:
    """Turns monomials into a truth table in place, or a truth table into monomials.

    The index of a word holds the higher variables. With none in a word, each of its bits belongs
    to a polynomial of its own.
    """
    if len(words) > _WORDS_IN_CACHE:
        low, high = np.split(words, 2)
        transform(low, variables_in_word)
        transform(high, variables_in_word)
        high ^= low
        return
    for variable in range(variables_in_word):
        words ^= (words & np.uint64(_WHERE_ZERO[variable])) << np.uint64(1 << variable)
    for variable in range(len(words).bit_length() - 1):
        pairs = words.reshape(-1, 2, 1 << variable)
        pairs[:, 1] ^= pairs[:, 0]
