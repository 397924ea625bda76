"""Fast predicates and matrices for operations, and ways to split and assemble circuits."""

import collections
import functools
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import cirq
import cirq_superstaq as css
import numpy as np
import numpy.typing as npt

Matrix = npt.NDArray[np.complex128]

ATOL = 1e-9
"""Amplitudes and angles smaller than this are rounding error."""

IDENTITY: Matrix = np.eye(2, dtype=np.complex128)
HADAMARD: Matrix = np.array([[1, 1], [1, -1]], dtype=np.complex128) / np.sqrt(2)

# Common gates, which get a fast path: Cirq's protocols would take most of a pass's time on them.
_FAMILIES = (
    *(cirq.XPowGate, cirq.YPowGate, cirq.ZPowGate, cirq.HPowGate),
    *(cirq.CZPowGate, cirq.CXPowGate, cirq.SwapPowGate, cirq.ISwapPowGate),
    *(cirq.XXPowGate, cirq.YYPowGate, cirq.ZZPowGate),
)
_POWERS: dict[type, type[cirq.EigenGate]] = {
    kind: family
    for kind in (*_FAMILIES, cirq.Rx, cirq.Ry, cirq.Rz, type(cirq.X), type(cirq.Y), type(cirq.Z))
    for family in _FAMILIES
    if issubclass(kind, family)
}
_NEED_NO_COUPLER = (cirq.MeasurementGate, css.Barrier, cirq.WaitGate)
_REALS = (float, int, np.float64)


class MatrixOperation(cirq.Operation):
    """A unitary on one or two qubits, which is far cheaper to make than a `cirq.MatrixGate`.

    It lives only between passes: `as_circuit` turns it into that gate.
    """

    def __init__(self, unitary: Matrix, qubits: tuple[cirq.Qid, ...]) -> None:
        self.unitary, self._qubits = unitary, qubits

    @property
    def qubits(self) -> tuple[cirq.Qid, ...]:
        return self._qubits

    def with_qubits(self, *new_qubits: cirq.Qid) -> "MatrixOperation":
        return MatrixOperation(self.unitary, new_qubits)

    def _unitary_(self) -> Matrix:
        return self.unitary

    def __eq__(self, other: object) -> bool:
        return isinstance(other, MatrixOperation) and self._value() == other._value()

    def __hash__(self) -> int:
        return hash(self._value())

    def _value(self) -> tuple[bytes, tuple[cirq.Qid, ...]]:
        return self.unitary.tobytes(), self._qubits


class KeptGate(cirq.Gate):
    """Wraps a gate with an ignored tag, so that passes can place it but not rewrite it."""

    def __init__(self, op: cirq.Operation) -> None:
        self.op = op

    def _qid_shape_(self) -> tuple[int, ...]:
        return cirq.qid_shape(self.op)


def matrix(op: cirq.Operation) -> Matrix:
    """Returns `cirq.unitary(op)`, faster. The array is shared: do not write to it."""
    if type(op) is MatrixOperation:
        return op.unitary
    gate = op.gate
    if is_numeric_power(op):
        assert isinstance(gate, cirq.EigenGate)
        return _power(_POWERS[type(gate)], gate.exponent, gate.global_shift)
    if isinstance(gate, cirq.MatrixGate):
        return np.asarray(gate._unitary_(), dtype=np.complex128)
    return np.asarray(cirq.unitary(op), dtype=np.complex128)


def is_numeric_power(op: cirq.Operation) -> bool:
    """Returns whether `op` is one of Cirq's common small gates, to a power that is a number."""
    gate: Any = op.gate
    return type(gate) in _POWERS and type(gate.exponent) in _REALS and op.qubits[0].dimension == 2


@functools.lru_cache(maxsize=4096)
def _power(kind: type[cirq.EigenGate], exponent: float, shift: float) -> Matrix:
    eigenvalues, projectors = _eigenspaces(kind)
    phases = np.array([1j ** (2 * exponent * (value + shift)) for value in eigenvalues])
    return np.asarray(projectors.dot(phases))


@functools.cache
def _eigenspaces(kind: type[cirq.EigenGate]) -> tuple[tuple[float, ...], Matrix]:
    eigenvalues, projectors = zip(*kind()._eigen_components(), strict=True)
    return eigenvalues, np.stack(projectors, axis=-1).astype(np.complex128)


def matrix_operation(unitary: Matrix, *qubits: cirq.Qid) -> cirq.Operation:
    """Returns the Cirq operation of a matrix that is known to be unitary."""
    gate = cirq.MatrixGate(unitary, qid_shape=(2,) * len(qubits), unitary_check=False)
    return cirq.GateOperation(gate, qubits)


@functools.lru_cache(maxsize=4096)
def cz(a: cirq.Qid, b: cirq.Qid) -> cirq.Operation:
    """Returns `cirq.CZ(a, b)`, faster."""
    return cirq.CZ.on(a, b)


def is_cz(op: cirq.Operation) -> bool:
    """Returns whether `op` is a CZ, up to a global phase."""
    gate = op.gate
    return type(gate) is cirq.CZPowGate and gate.exponent == 1


def is_identity(unitary: Matrix) -> bool:
    """Returns whether a 2 x 2 unitary is a global phase."""
    return bool(abs(unitary.item(1)) + abs(unitary.item(0) - unitary.item(3)) <= ATOL)


def inverse(ops: Sequence[cirq.Operation]) -> list[cirq.Operation]:
    """Returns the operations that undo a list of one- and two-qubit gates."""
    return [
        op if is_cz(op) else MatrixOperation(matrix(op).conj().T, op.qubits) for op in reversed(ops)
    ]


def is_fence(op: cirq.Operation) -> bool:
    """Returns whether `op` is a barrier, a wait or a kept gate, which nothing may cross."""
    return isinstance(op.gate, (css.Barrier, cirq.WaitGate, KeptGate))


def is_small_unitary(op: cirq.Operation) -> bool:
    """Returns whether `op` is a gate on one or two qubits with a numeric matrix."""
    if type(op) is MatrixOperation or is_numeric_power(op):
        return True
    return (
        1 <= len(op.qubits) <= 2
        and op.gate is not None
        and all(qubit.dimension == 2 for qubit in op.qubits)
        and not isinstance(op.gate, css.Barrier | cirq.WaitGate)
        and cirq.has_unitary(op.gate)
    )


def is_two_qubit_gate(op: cirq.Operation) -> bool:
    """Returns whether `op` needs a coupler, as a measurement, barrier or wait does not."""
    gate = op.gate
    return len(op.qubits) == 2 and (
        gate is None or type(gate) in _POWERS or not isinstance(gate, _NEED_NO_COUPLER)
    )


def is_ignored(op: cirq.Operation, context: cirq.TransformerContext | None) -> bool:
    """Returns whether `op` has a tag that tells transformers to leave it alone."""
    return context is not None and not set(op.tags).isdisjoint(context.tags_to_ignore)


def can_unroll(op: cirq.CircuitOperation) -> bool:
    """Returns whether a subcircuit runs a known number of times."""
    return op.repeat_until is None and not cirq.is_parameterized(op.repetitions)


def two_qubit_depth(ops: Iterable[cirq.Operation]) -> int:
    """Returns the length of the longest chain of two-qubit gates."""
    depth: dict[cirq.Qid, int] = {}
    for op in filter(is_two_qubit_gate, ops):
        depth |= dict.fromkeys(op.qubits, 1 + max(depth.get(qubit, 0) for qubit in op.qubits))
    return max(depth.values(), default=0)


def split_prefix(
    ops: Iterable[cirq.Operation], belongs: Callable[[cirq.Operation], bool]
) -> tuple[list[cirq.Operation], list[cirq.Operation]]:
    """Splits operations into the longest start that satisfies `belongs`, and the rest.

    An operation is in the start if it satisfies `belongs`, and so do all that must run before it.
    """
    prefix, rest = [], []
    blocked: set[cirq.Qid | str] = set()
    for op in ops:
        if blocked.isdisjoint(wires(op)) and belongs(op):
            prefix.append(op)
        else:
            rest.append(op)
            blocked.update(wires(op))
    return prefix, rest


def split_terminal_measurements(
    ops: Sequence[cirq.Operation],
) -> tuple[list[cirq.Operation], list[cirq.Operation]]:
    """Returns the body of a circuit, and the measurements that no gate follows."""
    earliest = next((i for i, op in enumerate(ops) if _is_plain_measurement(op)), len(ops))
    measurements, body = split_prefix(reversed(ops[earliest:]), _is_plain_measurement)
    return [*ops[:earliest], *body[::-1]], measurements[::-1]


def _is_plain_measurement(op: cirq.Operation) -> bool:
    gate = op.gate
    return gate is not None and type(gate) not in _POWERS and isinstance(gate, cirq.MeasurementGate)


def wires(op: cirq.Operation) -> tuple[cirq.Qid | str, ...]:
    """Returns the qubits of `op` and the measurement keys that it uses, which fix its order."""
    if type(op) is MatrixOperation or isinstance(op.gate, (cirq.EigenGate, cirq.MatrixGate)):
        return op.qubits
    keys = cirq.measurement_key_objs(op) | cirq.control_keys(op)
    return (*op.qubits, *sorted(map(str, keys)))


def with_measurements_last(ops: Sequence[cirq.Operation]) -> cirq.Circuit:
    """Returns a circuit whose terminal measurements wait until every gate has run."""
    body, measurements = split_terminal_measurements(ops)
    return cirq.Circuit.from_moments(*_moments(body), *_moments(measurements))


def as_circuit(ops: Iterable[cirq.Operation]) -> cirq.Circuit:
    """Returns `cirq.Circuit(ops)`, faster, with Cirq's own gates for matrices."""
    return cirq.Circuit.from_moments(*_moments(ops))


def _moments(ops: Iterable[cirq.Operation]) -> list[cirq.Moment]:
    moments: list[list[cirq.Operation]] = []
    free: dict[cirq.Qid | str, int] = collections.defaultdict(int)
    for op in ops:
        if type(op) is MatrixOperation:
            op = matrix_operation(op.unitary, *op.qubits)
        used = op.qubits if type(op.gate) in _POWERS else wires(op)
        if len(used) == 1:
            position = free[used[0]]
        else:
            position = max([free[wire] for wire in used], default=0)
        for wire in used:
            free[wire] = position + 1
        if position == len(moments):
            moments.append([])
        moments[position].append(op)
    return [cirq.Moment.from_ops(*moment) for moment in moments]


def keeping_idle_qubits(circuit: cirq.Circuit, original: cirq.AbstractCircuit) -> cirq.Circuit:
    """Returns `circuit` with an identity on each qubit of `original` whose gates all cancelled.

    Otherwise those qubits would vanish from its state vector and unitary.
    """
    idle = cirq.Moment(cirq.I.on_each(sorted(original.all_qubits() - circuit.all_qubits())))
    return circuit.zip(cirq.Circuit(idle)) if idle else circuit
