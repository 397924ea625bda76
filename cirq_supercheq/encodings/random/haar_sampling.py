"""Haar-random states and gates from words of the stream, as docs/specification.md defines them."""

import math

import numpy as np
import numpy.typing as npt

from cirq_supercheq.encodings.random.stream import Words, angles
from cirq_supercheq.foundation.jit import kernel, subroutine

_Complexes = npt.NDArray[np.complex128]

# exp(i angle) for a 32-bit word is the product of three entries of these tables, one for each 11
# bits of the word. That is faster than a sine and a cosine.
_DIGITS = np.arange(1 << 11)
_PHASES = np.exp(1j * math.tau / 2**32 * np.stack([_DIGITS + 0.5, _DIGITS << 11, _DIGITS << 22]))


def polar_gaussians(words: Words) -> tuple[npt.NDArray[np.float64], npt.NDArray[np.float64]]:
    """Returns the modulus and the phase of a complex Gaussian for each two words (Box-Muller)."""
    return _moduli(words), angles(words[..., 1::2])


def haar_states(words: Words) -> _Complexes:
    """Returns for each row of words a normalised row of half as many complex Gaussians."""
    states = _gaussians(words)
    _normalise_rows(states)
    return states


def words_per_unitary(dimension: int) -> int:
    """Returns how many words `special_unitaries` takes for one matrix."""
    return 2 * dimension * (dimension - 1)


def special_unitaries(dimension: int, words: Words) -> _Complexes:
    """Returns a Haar-random SU(2) or SU(4) for each `words_per_unitary` words along the last axis.

    All columns but the last are Gaussian vectors, orthonormalised in order. The last is the one
    column that makes the determinant 1, so no phase is left to a library's convention.
    """
    shape = (*words.shape[:-1], dimension, dimension)
    if dimension == 2:
        a, b = haar_states(words.reshape(-1, 4)).T
        return np.stack([a, -b.conj(), b, a.conj()], axis=-1).reshape(shape)
    matrices = np.empty(shape, np.complex128)
    _complete_su4(_gaussians(words).reshape(-1, 3, 4), matrices.reshape(-1, 4, 4))
    return matrices


def _moduli(words: Words) -> npt.NDArray[np.float64]:
    values = words[..., 0::2].astype(np.float64)
    values += 0.5
    values *= 2.0**-32
    np.log(values, out=values)
    np.negative(values, out=values)
    np.sqrt(values, out=values)
    return values


def _gaussians(words: Words) -> _Complexes:
    moduli = _moduli(words)
    values = np.empty(moduli.shape, np.complex128)
    phase_words = words[..., 1::2].astype(np.uint32, order="C")
    _attach_phases(moduli.reshape(-1), phase_words.reshape(-1), _PHASES, values.reshape(-1))
    return values


@kernel
def _attach_phases(
    moduli: npt.NDArray[np.float64], words: Words, phases: _Complexes, out: _Complexes
) -> None:
    for i, word in enumerate(words):
        phase = phases[0, word & 0x7FF] * phases[1, word >> 11 & 0x7FF] * phases[2, word >> 22]
        out[i] = complex(moduli[i] * phase.real, moduli[i] * phase.imag)


@subroutine
def _normalise(rows: _Complexes, row: int, length: int) -> None:
    total = 0.0
    for i in range(length):
        total += rows[row, i].real ** 2 + rows[row, i].imag ** 2
    scale = 1 / math.sqrt(total)
    for i in range(length):
        rows[row, i] = complex(scale * rows[row, i].real, scale * rows[row, i].imag)


@kernel
def _normalise_rows(rows: _Complexes) -> None:
    for row in range(len(rows)):
        _normalise(rows, row, rows.shape[1])


@subroutine
def _minor(columns: _Complexes, i: int, j: int, k: int) -> complex:
    """Returns the determinant of rows i, j and k of three columns."""
    a, b, c = columns[0], columns[1], columns[2]
    return complex(
        c[i] * (a[j] * b[k] - a[k] * b[j])
        - c[j] * (a[i] * b[k] - a[k] * b[i])
        + c[k] * (a[i] * b[j] - a[j] * b[i])
    )


@kernel
def _complete_su4(drawn: _Complexes, out: _Complexes) -> None:
    """Fills each 4 x 4 matrix of `out` from three columns of `drawn`, which it overwrites."""
    for gate in range(len(out)):
        columns = drawn[gate]
        for new in range(3):
            for old in range(new):
                overlap = 0j
                for row in range(4):
                    overlap += columns[old, row].conjugate() * columns[new, row]
                for row in range(4):
                    columns[new, row] -= overlap * columns[old, row]
            _normalise(columns, new, 4)
            for row in range(4):
                out[gate, row, new] = columns[new, row]
        out[gate, 0, 3] = -_minor(columns, 1, 2, 3).conjugate()
        out[gate, 1, 3] = _minor(columns, 0, 2, 3).conjugate()
        out[gate, 2, 3] = -_minor(columns, 0, 1, 3).conjugate()
        out[gate, 3, 3] = _minor(columns, 0, 1, 2).conjugate()
