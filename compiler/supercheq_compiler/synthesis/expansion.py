"""Rewrites any Cirq operation in the few forms that the other passes understand.

These are: gates on one or two qubits with a matrix; Z**t under any number of controls, which are
the only gates that may hold symbols; measurements, resets, barriers and waits.
"""

import cmath
import math
from collections.abc import Iterable, Sequence

import cirq
import numpy as np
import scipy.linalg
import sympy

from cirq_supercheq.foundation.errors import InvalidInputError
from supercheq_compiler.operations import (
    ATOL,
    Matrix,
    MatrixOperation,
    is_fence,
    is_numeric_power,
    matrix_operation,
)
from supercheq_compiler.synthesis.dropped_phase import contradicts, dropped_phase
from supercheq_compiler.synthesis.interactions import as_interaction, build_interactions
from supercheq_compiler.synthesis.matrix_decomposition import (
    Operations,
    Qubits,
    conjugated,
    decompose_opaque,
    diagonal_gates,
    eigenphases,
    exact_unitary,
)
from supercheq_compiler.synthesis.phase_polynomial import Z_POWERS, controlled_z, is_multiple
from supercheq_devices.hardware import IDLE_GATES, describe_operation
from supercheq_devices.timing import wait_nanos

_PAULI_POWERS = (cirq.XPowGate, cirq.YPowGate)


class _UnsupportedError(Exception):
    """Says why a part of an operation cannot be compiled."""


def expand(ops: Iterable[cirq.Operation], zeros: Iterable[cirq.Qid] = ()) -> list[cirq.Operation]:
    """Returns `ops` in the basic forms, equal up to a global phase, without tags.

    Args:
        ops: Any operations on qubits.
        zeros: Qubits that start in |0>. A wide matrix on them is built for that input alone, and a
            reset of them is dropped.

    Raises:
        InvalidInputError: For a qudit, a channel, a classical control, a symbol in a wait or in a
            gate with no decomposition, or a controlled gate whose phase cannot be established.
        TooLargeError: For a wide gate that has no decomposition.
    """
    expanded = []
    has_symbols = False
    fresh = set(zeros)  # Still in |0>.
    unfenced = set(fresh)  # The same, with no barrier or wait so far.
    for op in ops:
        try:
            is_basic = _is_basic(op)
            has_symbols = has_symbols or (not is_basic and cirq.is_parameterized(op))
            for part in (op,) if is_basic else _expand(op, (), unfenced):
                if fresh and not fresh.isdisjoint(part.qubits):
                    if isinstance(part.gate, cirq.ResetChannel):
                        part = cirq.I(*part.qubits)
                    if part.gate != cirq.I:
                        unfenced.difference_update(part.qubits)
                        is_idle = isinstance(part.gate, IDLE_GATES)
                        fresh.difference_update(() if is_idle else part.qubits)
                expanded.append(part)
        except _UnsupportedError as reason:
            raise InvalidInputError(f"Cannot compile {describe_operation(op)}: {reason}") from None
    return build_interactions(expanded) if has_symbols else expanded


def _is_basic(op: cirq.Operation) -> bool:
    return is_numeric_power(op) and not op.tags and math.isfinite(op.gate.exponent)  # type: ignore[union-attr]


def _expand(op: cirq.Operation, controls: Qubits, zeros: set[cirq.Qid]) -> Operations:
    """Yields `op` controlled by all of `controls`. Under a control, its global phase is kept."""
    op = op.untagged
    _refuse_unsupported(op)
    gate, qubits = op.gate, op.qubits
    if isinstance(gate, cirq.MeasurementGate | cirq.ResetChannel) or is_fence(op):
        yield op
    elif isinstance(gate, cirq.ParallelGate) and isinstance(gate.sub_gate, cirq.WaitGate):
        for wait in gate.sub_gate.on_each(qubits):
            yield from _expand(wait, controls, zeros)
    elif isinstance(gate, cirq.IdentityGate):
        yield from cirq.I.on_each(qubits)
    elif isinstance(gate, cirq.GlobalPhaseGate):
        yield from _phase(controls, _half_turns(gate.coefficient))
    elif isinstance(gate, cirq.ControlledGate):
        yield from _expand_controlled(gate, qubits, controls, zeros)
    elif isinstance(op, cirq.ControlledOperation):
        yield from _for_each_control_value(
            op.sub_operation, op.controls, op.control_values.expand(), controls, zeros
        )
    elif isinstance(gate, Z_POWERS):
        yield from _phase(controls, gate.exponent * gate.global_shift)
        yield from _phase(controls + qubits, gate.exponent)
    elif gate is not None and len(qubits) <= 2 and cirq.has_unitary(gate):
        if controls:
            yield from _controlled_matrix(_exact_unitary(op), qubits, controls)
        elif qubits:
            is_exact = isinstance(gate, cirq.EigenGate)
            yield op if is_exact else MatrixOperation(_exact_unitary(op), qubits)
    elif not controls and (terms := as_interaction(op)):
        yield from terms
    elif isinstance(gate, _PAULI_POWERS):
        to_z = cirq.H(*qubits) if isinstance(gate, cirq.XPowGate) else cirq.X(*qubits) ** 0.5
        about_z = cirq.ZPowGate(exponent=gate.exponent, global_shift=gate.global_shift)
        yield from conjugated([to_z], _expand(about_z.on(*qubits), controls, zeros))
    elif isinstance(gate, cirq.CCXPowGate):
        about_z3 = cirq.CCZPowGate(exponent=gate.exponent, global_shift=gate.global_shift)
        yield from conjugated([cirq.H(qubits[2])], _expand(about_z3.on(*qubits), controls, zeros))
    elif isinstance(gate, cirq.CSwapGate):
        frame = [cirq.CX(qubits[2], qubits[1]), cirq.H(qubits[2])]
        yield from conjugated(frame, _phase(controls + qubits, 1))
    else:
        parts, exponent = _parts(op, controls, zeros)
        for part in parts:
            yield from _expand(part, controls, zeros)
        yield from _phase(controls, exponent)


def _refuse_unsupported(op: cirq.Operation) -> None:
    if qudits := [qubit for qubit in op.qubits if qubit.dimension != 2]:
        raise _UnsupportedError(f"{qudits[0]} is a qudit, and the devices have only qubits.")
    if op.classical_controls or (isinstance(op, cirq.CircuitOperation) and op.repeat_until):
        raise _UnsupportedError(
            "the devices have no classical control; cirq.defer_measurements can remove it."
        )
    if isinstance(op, cirq.CircuitOperation) and cirq.is_parameterized(op.repetitions):
        raise _UnsupportedError(f"resolve the symbol {op.repetitions} in its repetitions first.")
    exponent = getattr(op.gate, "exponent", 0)
    if isinstance(exponent, float) and not math.isfinite(exponent):
        raise _UnsupportedError("its angle is not a finite number.")
    if isinstance(op.gate, cirq.WaitGate):
        wait_nanos(op.gate)
    if isinstance(op.gate, cirq.MeasurementGate) and op.gate.confusion_map:
        raise _UnsupportedError("a confusion map is noise, which no device applies; remove it.")


def _exact_unitary(op: cirq.Operation) -> Matrix:
    unitary = exact_unitary(op)
    if unitary is None:
        raise _UnsupportedError("its matrix is not unitary.")
    return unitary


def _half_turns(phase: cirq.TParamValComplex) -> cirq.TParamVal:
    """Returns t such that a number or expression of modulus 1 is (-1)**t."""
    if not isinstance(phase, sympy.Expr) or not phase.free_symbols:
        return cmath.phase(complex(phase)) / math.pi
    base, power = phase.as_base_exp()
    if base == sympy.E:
        return sympy.expand(power / sympy.I) / math.pi
    if not base.free_symbols and abs(abs(complex(base)) - 1) < ATOL:
        return power * _half_turns(base)
    return sympy.arg(phase) / math.pi


def _parts(
    op: cirq.Operation, controls: Qubits, zeros: set[cirq.Qid]
) -> tuple[list[cirq.Operation], cirq.TParamVal]:
    """Returns smaller operations that make up `op`; under controls, times the phase (-1)**t."""
    if isinstance(op, cirq.CircuitOperation):
        return list(op.mapped_circuit().all_operations()), 0
    parts = _checked_decomposition(op)
    if parts is not None:
        return _with_phase(op, parts) if controls else (parts, 0)
    if symbols := cirq.parameter_names(op):
        raise _UnsupportedError(f"resolve the symbol {min(symbols)} first.")
    parts = decompose_opaque(op, zeros.issuperset(op.qubits))
    if parts is not None:
        return parts, 0
    if isinstance(op.gate, cirq.MatrixGate):
        raise _UnsupportedError("its matrix is not unitary.")
    raise _UnsupportedError("it is a channel, not a unitary gate; add noise after compiling.")


def _checked_decomposition(op: cirq.Operation) -> list[cirq.Operation] | None:
    """Returns the gate's own decomposition, unless its matrix says otherwise."""
    parts = _decomposition(op)
    if parts is None or not contradicts(op, parts):
        return parts
    if not cirq.is_parameterized(op):
        return None
    # With symbols there is no matrix to fall back on. Cirq's `ThreeQubitDiagonalGate` decomposes
    # wrongly only on qubits that are not adjacent, so try again on named qubits, which have no
    # position.
    places: dict[cirq.Qid, cirq.Qid] = {cirq.q(f"q{i}"): q for i, q in enumerate(op.qubits)}
    placeless = _decomposition(op.with_qubits(*places)) or ()
    parts = [part.transform_qubits(places) for part in placeless]
    return None if contradicts(op, parts) else parts


def _decomposition(op: cirq.Operation) -> list[cirq.Operation] | None:
    """Returns the gate's own decomposition; if that borrows qubits, its plain `_decompose_`."""
    parts = None if isinstance(op.gate, cirq.MatrixGate) else cirq.decompose_once(op, None)
    borrowed = {qubit for part in parts or () for qubit in part.qubits}.difference(op.qubits)
    if not borrowed:
        return parts
    plain = getattr(op.gate, "_decompose_", lambda qubits: None)(op.qubits)
    if plain is not None and plain is not NotImplemented:
        parts = list(cirq.flatten_to_ops(plain))
        if all(set(part.qubits).issubset(op.qubits) for part in parts):
            return parts
    raise _UnsupportedError(f"it borrows {min(borrowed)}; decompose it first.")


def _with_phase(
    op: cirq.Operation, parts: list[cirq.Operation]
) -> tuple[list[cirq.Operation], cirq.TParamVal]:
    """Returns a decomposition of `op`, and t such that `op` is that times (-1)**t."""
    exponent = dropped_phase(op, parts)
    if exponent is not None:
        return parts, exponent
    # The phase may be linear in the gate's own angles, though not in the symbols that they hold.
    flat, names = cirq.flatten(op)
    if names and (flat_parts := _checked_decomposition(flat)) is not None:
        exponent = dropped_phase(flat, flat_parts)
    if exponent is None or flat_parts is None:
        or_resolve = ", or resolve the symbols first" if cirq.is_parameterized(op) else ""
        raise _UnsupportedError(
            f"the control exposes the global phase of {describe_operation(op)}, and its "
            "decomposition cannot be shown to keep it. Control the decomposition instead"
            f"{or_resolve}."
        )
    meanings = {name: expression for expression, name in names.items()}
    restored = [cirq.resolve_parameters_once(part, meanings) for part in flat_parts]
    return restored, sympy.sympify(exponent).xreplace(meanings)


def _controlled_matrix(unitary: Matrix, qubits: Qubits, controls: Qubits) -> Operations:
    if len(controls) == len(qubits) == 1:
        yield MatrixOperation(scipy.linalg.block_diag(np.eye(2), unitary), controls + qubits)
        return
    # Only the eigenvalues need the controls: without them the change of basis undoes itself.
    frame = []
    phases = np.angle(np.diag(unitary))
    if not cirq.is_diagonal(unitary, atol=ATOL):
        phases, basis = eigenphases(unitary)
        frame = [matrix_operation(basis.conj().T, *qubits)]
    terms = (
        part for op in diagonal_gates(phases, qubits, controls) for part in _expand(op, (), set())
    )
    yield from conjugated(frame, terms)


def _expand_controlled(
    gate: cirq.ControlledGate, qubits: Qubits, controls: Qubits, zeros: set[cirq.Qid]
) -> Operations:
    own, targets = qubits[: gate.num_controls()], qubits[gate.num_controls() :]
    return _for_each_control_value(
        gate.sub_gate.on(*targets), own, gate.control_values.expand(), controls, zeros
    )


def _for_each_control_value(
    op: cirq.Operation,
    own: Qubits,
    values: Iterable[Sequence[int]],
    controls: Qubits,
    zeros: set[cirq.Qid],
) -> Operations:
    for bits in values:
        flips = [cirq.X(qubit) for qubit, bit in zip(own, bits, strict=True) if not bit]
        yield from conjugated(flips, _expand(op, controls + own, zeros))


def _phase(qubits: Qubits, exponent: cirq.TParamVal) -> Operations:
    """Yields the phase (-1)**exponent on the state in which all `qubits` are 1."""
    if qubits and not is_multiple(exponent, 2):
        yield controlled_z(qubits, exponent)
