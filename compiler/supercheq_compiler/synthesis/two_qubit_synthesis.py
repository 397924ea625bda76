"""Builds a two-qubit gate from the fewest CZs, for every input or for a known one.

Clifford matrices give Clifford gates, which the KAK decomposition alone does not promise.
"""

import cmath
import functools
import math
from typing import NamedTuple

import cirq
import numpy as np

from supercheq_compiler.operations import ATOL, HADAMARD, IDENTITY, Matrix
from supercheq_compiler.synthesis.kak import PAULIS, Kak, Pair, kak

Layers = list[Pair]
"""One-qubit gates on the two qubits, in time order, with a CZ between each layer and the next."""

CZ_LAYERS: Layers = [(IDENTITY, IDENTITY), (IDENTITY, IDENTITY)]

_CZ_SIGNS = np.array([[1], [1], [1], [-1]])
_X, _Y, _Z = PAULIS
_S = np.diag([1, 1j])
_Z_TO_Y = _S @ HADAMARD
_YY, _ZZ = np.kron(_Y, _Y), np.kron(_Z, _Z)
_CONTROLLED_PAULIS = [cirq.block_diag(IDENTITY, pauli) for pauli in (IDENTITY, _X, _Y, _Z)]


def kron(first: Matrix, second: Matrix) -> Matrix:
    """Returns `np.kron` of two 2 x 2 matrices, several times faster."""
    return (first[:, None, :, None] * second[None, :, None, :]).reshape(4, 4)


def product(layers: Layers) -> Matrix:
    """Returns the unitary of `layers`."""
    unitary = kron(*layers[0])
    for layer in layers[1:]:
        unitary = kron(*layer) @ (_CZ_SIGNS * unitary)
    return unitary


def _clifford_cosets() -> list[Layers]:
    """Returns a cheapest circuit for each of the 20 two-qubit Cliffords up to later local gates."""
    cycle = HADAMARD @ np.diag([1, 1j])
    turns = [IDENTITY, cycle, cycle @ cycle]
    axes = [(a, b) for a in turns for b in turns]
    idle, turn = (IDENTITY, IDENTITY), (HADAMARD, HADAMARD)
    return [
        [idle],
        *([first, idle] for first in axes),
        *([first, turn, idle] for first in axes),
        [idle, turn, turn, idle],
    ]


_COSETS = _clifford_cosets()
_COSET_INVERSES = np.array([product(layers).conj().T for layers in _COSETS])


def synthesize(
    unitary: Matrix, first: Matrix | None = None, second: Matrix | None = None
) -> Layers:
    """Returns layers that act as `unitary` does, up to a global phase.

    Args:
        unitary: A 4 x 4 matrix.
        first: The state of the first qubit, if it is known. Only that input is then kept.
        second: The same for the second qubit.
    """
    if first is not None and second is not None:
        return _for_known_pair(unitary, first, second)
    if first is not None:
        return _for_known_first(_key(unitary), _key(first))
    if second is not None:
        swapped = unitary.reshape(2, 2, 2, 2).transpose(1, 0, 3, 2).reshape(4, 4)
        return [(b, a) for a, b in _for_known_first(_key(swapped), _key(second))]
    return _for_any_input(_key(unitary))


def cz_count(unitary: Matrix) -> int:
    """Returns the fewest CZs that make a two-qubit gate."""
    x, y, z = _kak(_key(unitary)).strengths
    return 3 if y else 2 if x else 1 if _is_full(z) else 2 if z else 0


class ControlledPhase(NamedTuple):
    """The gates `before`, then CZ**exponent, then the gates `after`."""

    before: Pair
    exponent: float
    after: Pair


def as_controlled_phase(unitary: Matrix) -> ControlledPhase | None:
    """Returns a two-qubit gate as a controlled phase between one-qubit gates, if it is one."""
    key = _key(unitary)
    before, (x, _, z), (a, b) = _kak(key)
    if x:
        return None
    if _is_full(z) or not z:
        layers = _for_any_input(key)
        return ControlledPhase(layers[0], float(bool(z)), layers[1] if z else CZ_LAYERS[1])
    return ControlledPhase(before, 4 * z / math.pi, (a.dot(_turn(_Z, z)), b.dot(_turn(_Z, z))))


def _key(array: Matrix) -> bytes:
    # The caches compute from the rounded value, so a result never depends on what ran before.
    return (np.rint(array * 1e14) + 0j).tobytes()


def _value(key: bytes) -> Matrix:
    return np.frombuffer(key, dtype=np.complex128) / 1e14


@functools.lru_cache(maxsize=4096)
def _for_any_input(key: bytes) -> Layers:
    parts = _kak(key)
    might_be_clifford = all(not size or _is_full(size) for size in parts.strengths)
    return (might_be_clifford and _from_cosets(_value(key).reshape(4, 4))) or _from_kak(parts)


@functools.lru_cache(maxsize=4096)
def _kak(key: bytes) -> Kak:
    unitary = _value(key).reshape(4, 4)
    if np.count_nonzero(unitary) > 4 or not unitary.diagonal().all():
        return kak(unitary)
    # A diagonal gate keeps its axes, so that its first qubit needs no pulse at all.
    neither, second, first, both = np.angle(unitary.diagonal()).tolist()
    strength = math.remainder(neither - first - second + both, 2 * math.pi) / 4
    rzs = [np.diag([1, cmath.exp(1j * (x - neither + 2 * strength))]) for x in (first, second)]
    strengths = 0.0, 0.0, strength if abs(strength) > ATOL else 0.0
    return Kak((IDENTITY, IDENTITY), strengths, (rzs[0], rzs[1]))


def _is_full(strength: float) -> bool:
    """Returns whether an interaction strength is pi/4, that of a CZ."""
    return abs(strength) > math.pi / 4 - ATOL


def _from_cosets(unitary: Matrix) -> Layers | None:
    remainders = (unitary @ _COSET_INVERSES).reshape(-1, 2, 2, 2, 2)
    left, weights, right = np.linalg.svd(remainders.transpose(0, 1, 3, 2, 4).reshape(-1, 4, 4))
    best = int(np.argmin(weights[:, 1]))
    if weights[best, 1] > ATOL:  # No remainder is a tensor product.
        return None
    last = np.sqrt(2) * left[best, :, 0].reshape(2, 2), np.sqrt(2) * right[best, 0].reshape(2, 2)
    return [*_COSETS[best][:-1], last]


def _from_kak(parts: Kak) -> Layers:
    (a, b), (x, y, z), (last_a, last_b) = parts
    if not z and not x:
        return [(last_a.dot(a), last_b.dot(b))]
    if not x and _is_full(z):
        quarter = _turn(_Z, z)
        return [(a, b), (last_a.dot(quarter), last_b.dot(quarter))]
    # Between two CXs, XX is X on the control, ZZ is Z on the target, and YY is minus their product.
    last = last_a, last_b.dot(HADAMARD)
    if not y:
        return [(a, HADAMARD.dot(b)), (_turn(_X, x), _turn(_X, z)), last]
    # That product takes two more CZs, of which the first joins the CX before it as a controlled Y.
    return [
        (a, _Z_TO_Y.conj().T.dot(b)),
        (_turn(_X, -y).dot(_S), _Z_TO_Y),
        (_turn(_X, x), HADAMARD.dot(_turn(_Z, z))),
        last,
    ]


def _turn(pauli: Matrix, angle: float) -> Matrix:
    """Returns exp(i angle pauli)."""
    return math.cos(angle) * IDENTITY + 1j * math.sin(angle) * pauli


@functools.lru_cache(maxsize=4096)
def _for_known_first(unitary_key: bytes, state_key: bytes) -> Layers:
    from_zero = _preparation(_value(state_key))
    unitary = _value(unitary_key).reshape(4, 4) @ kron(from_zero, IDENTITY)
    (a, b), *rest = _for_zero_first(unitary)
    return [(a @ from_zero.conj().T, b), *rest]


def _for_zero_first(unitary: Matrix) -> Layers:
    """Returns layers for a first qubit in |0>, on which any gate that it controls does nothing."""
    left, weights, right = np.linalg.svd(unitary[:, :2].reshape(2, 4))
    if weights[1] < ATOL:
        return [(_preparation(left[:, 0]), np.sqrt(2) * right[0].reshape(2, 2))]
    options = (_from_cosets(unitary @ gate) for gate in _CONTROLLED_PAULIS)
    best = min(filter(None, options), key=len, default=None)
    if best is not None and len(best) <= 3:
        return best
    # Two CZs suffice when this trace is real (Shende et al., quant-ph/0308033), and a ZZ rotation
    # can always make it so.
    special = unitary / np.linalg.det(unitary) ** 0.25
    gamma = _YY @ special.T @ _YY @ special
    angle = np.arctan2(-np.trace(gamma).imag, np.trace(gamma @ _ZZ).real)
    twisted = unitary * np.exp(1j * angle * np.array([0, 0, -1, 1]))
    return min(_from_kak(kak(unitary)), _from_kak(kak(twisted)), key=len)


def _for_known_pair(unitary: Matrix, first: Matrix, second: Matrix) -> Layers:
    """Prepares the output by its Schmidt decomposition, with one CZ at most."""
    undo_first, undo_second = _preparation(first).conj().T, _preparation(second).conj().T
    state = (unitary @ np.outer(first, second).ravel()).reshape(2, 2)
    left, weights, right = np.linalg.svd(state)
    if weights[1] < ATOL:
        return [(_preparation(left[:, 0]) @ undo_first, _preparation(right[0]) @ undo_second)]
    if weights[0] - weights[1] < ATOL:  # Every basis would do: take one that stays Clifford.
        left, right = IDENTITY, np.sqrt(2) * state
    return [
        (_preparation(weights.astype(np.complex128)) @ undo_first, HADAMARD @ undo_second),
        (left, right.T @ HADAMARD),
    ]


def _preparation(state: Matrix) -> Matrix:
    """Returns a gate that takes |0> to `state`, up to a phase; a Clifford, if one does."""
    zero, one = state * np.exp(-1j * np.angle(state[np.argmax(abs(state))])) / np.linalg.norm(state)
    return np.array([[zero, -one.conjugate()], [one, zero.conjugate()]], dtype=np.complex128)


def known_outputs(
    layers: Layers, first: Matrix | None, second: Matrix | None
) -> tuple[Matrix | None, Matrix | None]:
    """Returns each qubit's state just after the last CZ, where the known inputs fix it."""
    if first is None and second is None:
        return None, None
    a, b = (IDENTITY if state is None else state[:, None] for state in (first, second))
    outputs = np.einsum(
        "ijkl,km,ln->ijmn", product([*layers[:-1], (IDENTITY, IDENTITY)]).reshape(2, 2, 2, 2), a, b
    )
    return _factor(outputs.reshape(2, -1)), _factor(outputs.swapaxes(0, 1).reshape(2, -1))


def _factor(amplitudes: Matrix) -> Matrix | None:
    left, weights, _ = np.linalg.svd(amplitudes)
    return left[:, 0] if weights[1] < ATOL else None
