"""Joins and cancels the two-qubit gates that can be moved together.

A CX, a controlled rotation or a ZZ rotation is a controlled phase between one-qubit gates. Written
so, two of them commute whenever the one-qubit gates between them keep the Z axis. That covers CZs
on any qubits, and CXs with a control or a target in common.
"""

import cmath
import dataclasses
import math
from collections.abc import Iterable

import cirq
import numpy as np

from supercheq_compiler.held import HeldGates
from supercheq_compiler.operations import (
    ATOL,
    IDENTITY,
    MatrixOperation,
    cz,
)
from supercheq_compiler.passes.two_qubit_blocks import Block
from supercheq_compiler.synthesis.two_qubit_synthesis import as_controlled_phase


def cancel_commuting(items: Iterable[Block | cirq.Operation]) -> list[cirq.Operation]:
    """Returns the output of `collect_blocks` as operations, with commuting phases merged.

    Controlled phases on one pair are added up wherever only diagonal gates and Xs lie between
    them. The unitary is kept up to a global phase, and the time is linear in the length.

    >>> from supercheq_compiler.passes.two_qubit_blocks import collect_blocks
    >>> a, b, c = cirq.LineQubit.range(3)
    >>> print(*cancel_commuting(collect_blocks([cirq.CZ(a, b), cirq.CZ(b, c), cirq.CZ(a, b)])))
    CZ(q(1), q(2))
    """
    writer = _Writer()
    for item in items:
        if isinstance(item, Block):
            writer.write_block(item)
        elif not writer.held.absorb(item):
            writer.write_fence(item)
    return writer.finish()


@dataclasses.dataclass(eq=False)
class _Run:
    """Consecutive diagonal gates on one qubit, which commute. `size` counts the two-qubit ones."""

    opening: int | None  # The position of the one-qubit gate that began it, if one did.
    size: int = 0


@dataclasses.dataclass
class _Phase:
    """CZ**exponent. Unless it is a CZ, it is written as a ZZ rotation, and its Rzs are held."""

    qubits: tuple[cirq.Qid, ...]
    exponent: float = 0.0

    @property
    def z_exponent(self) -> float:
        return 0.0 if self.exponent == 1 else self.exponent / 2

    def operation(self) -> cirq.Operation:
        if self.exponent == 1:
            return cz(*self.qubits)
        odd = cmath.exp(-1j * math.pi * self.z_exponent)
        return MatrixOperation(np.diag([1, odd, odd, 1]), self.qubits)


class _Writer:
    """Writes operations, and holds back each one-qubit gate for as long as it keeps the Z axis."""

    def __init__(self) -> None:
        self._written: list[cirq.Operation | _Phase | None] = []
        self.held = HeldGates()
        self._runs: dict[cirq.Qid, list[_Run]] = {}  # Those since the qubit's last fence.
        self._phases: dict[tuple[_Run, _Run], _Phase] = {}

    def write_fence(self, op: cirq.Operation) -> None:
        for qubit in op.qubits:
            self._runs.pop(qubit, None)
        self._written += [*self.held.release(op.qubits), op]

    def write_block(self, block: Block) -> None:
        a, b = block.qubits
        self.held.hold(a, block.before[0])
        self.held.hold(b, block.before[1])
        if block.is_cz:
            self._write_phase(a, b, 1.0)
        elif form := as_controlled_phase(block.unitary):
            self.held.hold(a, form.before[0])
            self.held.hold(b, form.before[1])
            self._write_phase(a, b, form.exponent)
            self.held.hold(a, form.after[0])
            self.held.hold(b, form.after[1])
        else:
            for op in block.operations():
                self.write_fence(op)

    def finish(self) -> list[cirq.Operation]:
        self._written += self.held.release()
        return [
            entry.operation() if isinstance(entry, _Phase) else entry
            for entry in self._written
            if entry is not None and not (isinstance(entry, _Phase) and entry.exponent == 0)
        ]

    def _write_phase(self, a: cirq.Qid, b: cirq.Qid, exponent: float) -> None:
        if b < a:  # One order for all, so that a qubit's rotations share their changes of basis.
            a, b = b, a
        (run_a, is_a_flipped), (run_b, is_b_flipped) = self._enter(a), self._enter(b)
        # The phase is written before the held gates. Moving it past a held X flips its sign, and
        # leaves an Rz on the other qubit.
        sign = -1 if is_a_flipped != is_b_flipped else 1
        on_a, on_b = -sign * exponent * is_b_flipped, -sign * exponent * is_a_flipped

        phase = self._phases.get((run_a, run_b))
        if phase is None:
            phase = self._phases[run_a, run_b] = _Phase((a, b))
            self._written.append(phase)
            run_a.size += 1
            run_b.size += 1
        written_apart = phase.z_exponent
        total = math.remainder(phase.exponent + sign * exponent, 2)
        phase.exponent = abs(round(total)) if abs(total - round(total)) < ATOL else total
        for qubit, turn in ((a, on_a), (b, on_b)):
            if turn := turn + phase.z_exponent - written_apart:
                rz = np.array([1, cmath.exp(1j * math.pi * turn)])
                self.held[qubit] = self.held.get(qubit, IDENTITY) * rz
        if phase.exponent == 0:
            del self._phases[run_a, run_b]
            self._leave(a)
            self._leave(b)

    def _enter(self, qubit: cirq.Qid) -> tuple[_Run, bool]:
        """Returns the run that a diagonal gate joins, and whether the held gate flips the bit."""
        runs = self._runs.setdefault(qubit, [])
        held = self.held.get(qubit)
        is_flipped = held is not None and abs(held.item(0)) < ATOL
        if held is not None and not is_flipped and abs(held.item(1)) > ATOL:
            runs.append(_Run(len(self._written)))
            self._written += self.held.release([qubit])
        elif not runs:
            runs.append(_Run(None))
        return runs[-1], is_flipped

    def _leave(self, qubit: cirq.Qid) -> None:
        """Removes a cancelled gate from its run. If that empties it, the run before is reopened."""
        run = self._runs[qubit][-1]
        run.size -= 1
        if not run.size and run.opening is not None:
            self._runs[qubit].pop()
            opening, self._written[run.opening] = self._written[run.opening], None
            assert isinstance(opening, MatrixOperation)
            self.held[qubit] = self.held.get(qubit, IDENTITY).dot(opening.unitary)
