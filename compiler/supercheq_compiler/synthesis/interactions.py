"""Builds symbolic XX, YY and ZZ rotations with as few CXs as numeric ones take."""

import math
from collections.abc import Iterable, Iterator

import cirq

from supercheq_compiler.synthesis.matrix_decomposition import conjugated
from supercheq_compiler.synthesis.phase_polynomial import is_multiple

_AXES: dict[type, int] = {cirq.XXPowGate: 0, cirq.YYPowGate: 1, cirq.ZZPowGate: 2}


def as_interaction(op: cirq.Operation) -> list[cirq.Operation] | None:
    """Returns a gate as powers of XX, YY, ZZ and Z, up to a global phase, if it is of that kind."""
    gate, qubits = op.gate, op.qubits
    if type(gate) in _AXES:
        return [op]
    if type(gate) is cirq.ISwapPowGate:
        return [pair.on(*qubits) ** (-gate.exponent / 2) for pair in (cirq.XX, cirq.YY)]
    if type(gate) is cirq.SwapPowGate:
        return [pair.on(*qubits) ** (gate.exponent / 2) for pair in (cirq.XX, cirq.YY, cirq.ZZ)]
    if type(gate) is cirq.FSimGate:
        swap, phase = gate.theta / math.pi, gate.phi / (2 * math.pi)
        pairs = (cirq.XX**swap, cirq.YY**swap, cirq.ZZ**phase)
        return [*(pair.on(*qubits) for pair in pairs), *(cirq.Z**-phase).on_each(qubits)]
    return None


def build_interactions(ops: Iterable[cirq.Operation]) -> list[cirq.Operation]:
    """Returns `ops` with each symbolic run of XX, YY and ZZ on a pair as CXs and rotations.

    The symbols end up in powers of Z.
    """
    items: list[list[cirq.Operation]] = []
    latest: dict[cirq.Qid, list[cirq.Operation]] = {}
    for op in ops:
        run = latest.get(op.qubits[0]) if type(op.gate) in _AXES else None
        if run and run is latest.get(op.qubits[1]) and type(run[0].gate) in _AXES:
            run.append(op)
        else:
            items.append([op])
            latest |= dict.fromkeys(op.qubits, items[-1])
    return [op for run in items for op in (_built(run) if _needs_building(run) else run)]


def _needs_building(run: list[cirq.Operation]) -> bool:
    return type(run[0].gate) in _AXES and cirq.is_parameterized(run)


def _built(run: list[cirq.Operation]) -> Iterator[cirq.Operation]:
    exponents: list[cirq.TParamVal] = [0, 0, 0]
    for op in run:
        assert isinstance(op.gate, cirq.EigenGate)
        exponents[_AXES[type(op.gate)]] += op.gate.exponent
    (a, b), (x, y, z) = run[0].qubits, exponents
    no_x, no_y, no_z = (is_multiple(exponent, 2) for exponent in exponents)
    if no_x and no_y:  # It stays a controlled phase, which commutes with others.
        yield from (cirq.Z(a) ** z, cirq.Z(b) ** z, cirq.CZ(a, b) ** (-2 * z))
    elif no_y:
        yield from _xx_and_zz(a, b, x, z)
    elif no_x:
        yield from conjugated(cirq.S.on_each(a, b), _xx_and_zz(a, b, y, z))
    elif no_z:
        yield from conjugated((cirq.X**0.5).on_each(a, b), _xx_and_zz(a, b, x, y))
    else:  # Vatan and Williams, quant-ph/0308006.
        yield from (cirq.S(b), cirq.CX(b, a), cirq.Z(a) ** (z + 0.5), *_about_y(b, x + 0.5))
        yield from (cirq.CX(a, b), *_about_y(b, -y - 0.5), cirq.CX(b, a), cirq.S(a) ** -1)


def _xx_and_zz(
    a: cirq.Qid, b: cirq.Qid, x: cirq.TParamVal, z: cirq.TParamVal
) -> Iterator[cirq.Operation]:
    return conjugated([cirq.CX(a, b), cirq.H(a)], [cirq.Z(a) ** x, cirq.Z(b) ** z])


def _about_y(qubit: cirq.Qid, exponent: cirq.TParamVal) -> Iterator[cirq.Operation]:
    return conjugated([cirq.X(qubit) ** 0.5], [cirq.Z(qubit) ** exponent])
