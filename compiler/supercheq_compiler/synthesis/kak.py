"""Splits a two-qubit gate into one-qubit gates around exp(i (x XX + y YY + z ZZ)).

The method is that of Kraus and Cirac (quant-ph/0011050). Cirq's own takes ten times as long, which
would be most of a compilation.
"""

import math
from typing import NamedTuple

import cirq
import numpy as np

from supercheq_compiler.operations import ATOL, HADAMARD, Matrix

Pair = tuple[Matrix, Matrix]
"""A one-qubit gate on each of two qubits."""

PAULIS = [cirq.unitary(pauli).astype(np.complex128) for pauli in (cirq.X, cirq.Y, cirq.Z)]

# In this basis one-qubit gates are real, and XX, YY and ZZ are diagonal.
_MAGIC = np.array([[1, 0, 0, 1j], [0, 1j, 1, 0], [0, 1j, -1, 0], [1, 0, 0, -1j]]) / math.sqrt(2)
_UNMAGIC = _MAGIC.conj().T
_EIGENVALUES = np.array([np.diag(_UNMAGIC @ np.kron(p, p) @ _MAGIC).real for p in PAULIS])
_YY_SIGNS = np.outer([1, -1, -1, 1], [1, -1, -1, 1])
# Conjugation by this gate takes X to Y, Y to Z and Z to X.
_CYCLE = HADAMARD @ np.diag([1, -1j])


class Kak(NamedTuple):
    """The gates `before`, then the interaction, then the gates `after`, up to a global phase.

    The strengths x, y and z lie in [-pi/4, pi/4]. If one is 0, y is; if two are, x is too.
    """

    before: Pair
    strengths: tuple[float, ...]
    after: Pair


def kak(unitary: Matrix) -> Kak:
    """Returns the decomposition of a 4 x 4 unitary."""
    special = _UNMAGIC.dot(unitary).dot(_MAGIC) / complex(np.linalg.det(unitary)) ** 0.25
    eigenvalues, basis = _real_eigenvectors(special.T.dot(special))
    phases = np.angle(eigenvalues) / 2
    if round(phases.sum() / math.pi) % 2:
        phases[0] += math.pi
    before = local_factors(_MAGIC.dot(basis.T).dot(_UNMAGIC))
    after = local_factors(_MAGIC.dot(special.dot(basis) * np.exp(-1j * phases)).dot(_UNMAGIC))

    strengths = []
    for pauli, strength in zip(PAULIS, (_EIGENVALUES.dot(phases) / 4).tolist(), strict=True):
        quarter_turns = round(strength / (math.pi / 2))
        if quarter_turns % 2:
            before = pauli.dot(before[0]), pauli.dot(before[1])
        strength -= quarter_turns * math.pi / 2
        strengths.append(strength if abs(strength) > ATOL else 0.0)
    zeros = strengths.count(0.0)
    while (zeros == 1 and strengths[1]) or (zeros == 2 and not strengths[2]):
        strengths.insert(0, strengths.pop())
        before = _CYCLE.dot(before[0]), _CYCLE.dot(before[1])
        after = after[0].dot(_CYCLE.conj().T), after[1].dot(_CYCLE.conj().T)
    return Kak(before, tuple(strengths), after)


def _real_eigenvectors(symmetric: Matrix) -> tuple[Matrix, Matrix]:
    """Returns the eigenvalues of a symmetric unitary, and a rotation that diagonalises it."""
    options = []
    # Its real and imaginary parts commute. Any mix of them with distinct eigenvalues will do.
    for angle in (0.6, 1.7, 2.5, 1.1, 0.2, 2.1, 2.9):
        _, basis = np.linalg.eigh((symmetric * complex(math.cos(angle), math.sin(angle))).real)
        diagonalised = basis.T.dot(symmetric).dot(basis)
        eigenvalues = diagonalised.diagonal().copy()
        np.fill_diagonal(diagonalised, 0)
        options.append((abs(diagonalised).max(), eigenvalues, basis))
        if options[-1][0] < 1e-13:
            break
    _, eigenvalues, basis = min(options, key=lambda option: option[0])
    if np.linalg.det(basis) < 0:
        basis[:, 0] *= -1
    return eigenvalues, basis


def local_factors(unitary: Matrix) -> Pair:
    """Returns the two factors of a tensor product, each up to a phase."""
    outer = unitary.reshape(2, 2, 2, 2).transpose(0, 2, 1, 3).reshape(4, 4)
    row, column = divmod(int(abs(outer).argmax()), 4)
    first, second = outer[:, column], outer[row]
    return (
        (first * math.sqrt(2 / np.vdot(first, first).real)).reshape(2, 2),
        (second * math.sqrt(2 / np.vdot(second, second).real)).reshape(2, 2),
    )


def invariant(unitary: Matrix) -> complex:
    """Returns a number that one-qubit gates cannot change (Shende et al., quant-ph/0308033).

    It is 16 for a gate that needs no CZ, 0 for one CZ, at least 0 for two, and -16 for a SWAP. A
    SWAP after the gate negates it. It changes only to second order near those values, so it can
    rule a case out but not confirm it.
    """
    trace = complex((unitary * unitary[::-1, ::-1] * _YY_SIGNS).sum())
    return trace**2 / complex(np.linalg.det(unitary))
