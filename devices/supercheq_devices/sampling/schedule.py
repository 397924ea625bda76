"""Prunes, fuses and reorders a program, so that few qubits are entangled at any time.

Qubits that have not interacted are simulated separately, and a qubit is dropped as soon as it is
measured. So Alice's and Bob's fingerprints are prepared as two small states, and the unused qubits
of a large device cost nothing.
"""

import collections
import dataclasses
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from supercheq_devices.noise.transfer import Reals, kron
from supercheq_devices.sampling.program import Channel, Instruction, QubitRead

_IDENTITY = np.eye(4)


class Step(NamedTuple):
    """An instruction, with how many qubits and earlier outcomes are correlated with its own."""

    instruction: Instruction
    num_qubits: int
    num_outcomes: int


@dataclasses.dataclass
class _Cluster:
    qubits: set[int]
    num_outcomes: int = 0


def schedule(instructions: Sequence[Instruction], kept: Iterable[int] = ()) -> list[Step]:
    """Returns steps that give the same outcomes, and leave the `kept` qubits in the same state."""
    return list(_narrowest_first(_fused(_pruned(instructions, set(kept)))))


def _pruned(instructions: Sequence[Instruction], needed: set[int]) -> list[Instruction]:
    """Drops whatever cannot affect a result, and marks where each qubit stops mattering."""
    backwards: list[Instruction] = []
    for instruction in reversed(instructions):
        finished = [qubit for qubit in instruction.qubits if qubit not in needed]
        if isinstance(instruction, QubitRead):
            backwards.append(instruction._replace(is_last=bool(finished)))
        elif len(finished) < len(instruction.qubits):
            backwards += [QubitRead((qubit,), None, is_last=True) for qubit in finished]
            backwards.append(instruction)
        else:
            continue
        needed.update(finished)
    return backwards[::-1]


def _fused(instructions: Iterable[Instruction]) -> list[Instruction]:
    """Folds one-qubit channels into two-qubit ones, and joins runs on the same pair."""
    fused: list[Instruction] = []
    waiting: dict[int, Reals] = {}
    latest: dict[int, int] = {}

    def flush(qubit: int) -> None:
        if (matrix := waiting.pop(qubit, None)) is None:
            return
        block = fused[latest[qubit]] if qubit in latest else None
        if isinstance(block, Channel):
            wide = kron(*(matrix if q == qubit else _IDENTITY for q in block.qubits))
            fused[latest[qubit]] = Channel(block.qubits, wide @ block.matrix)
        else:
            fused.append(Channel((qubit,), matrix))

    for instruction in instructions:
        qubits = instruction.qubits
        if isinstance(instruction, QubitRead):
            flush(qubits[0])
        elif len(qubits) == 1:
            waiting[qubits[0]] = instruction.matrix @ waiting.get(qubits[0], _IDENTITY)
            continue
        else:
            matrix = instruction.matrix @ kron(*(waiting.pop(q, _IDENTITY) for q in qubits))
            index = latest.get(qubits[0], -1)
            if index == latest.get(qubits[1]) and isinstance(block := fused[index], Channel):
                earlier = block.matrix if block.qubits == qubits else _swapped(block.matrix)
                fused[index] = Channel(qubits, matrix @ earlier)
                continue
            instruction = Channel(qubits, matrix)
        latest.update(dict.fromkeys(qubits, len(fused)))
        fused.append(instruction)
    for qubit in list(waiting):
        flush(qubit)
    return fused


def _swapped(matrix: Reals) -> Reals:
    return matrix.reshape(4, 4, 4, 4).transpose(1, 0, 3, 2).reshape(16, 16)


def _narrowest_first(instructions: Sequence[Instruction]) -> Iterator[Step]:
    """Always runs the ready instruction that leaves the smallest cluster."""
    queues: dict[int, collections.deque[int]] = collections.defaultdict(collections.deque)
    for index, instruction in enumerate(instructions):
        for qubit in instruction.qubits:
            queues[qubit].append(index)
    cluster_of = {qubit: _Cluster({qubit}) for qubit in queues}
    deadlines = _deadlines(instructions)

    def clusters(index: int) -> list[_Cluster]:
        first, *others = (cluster_of[qubit] for qubit in instructions[index].qubits)
        return [first, *(other for other in others if other is not first)]

    def priority(index: int) -> tuple[int, float, int]:
        is_readout = isinstance(instructions[index], QubitRead)
        width = 0 if is_readout else sum(len(cluster.qubits) for cluster in clusters(index))
        return width, deadlines[index], index

    def ready_on(qubits: Iterable[int]) -> set[int]:
        heads = {queues[qubit][0] for qubit in qubits if queues[qubit]}
        return {i for i in heads if all(queues[q][0] == i for q in instructions[i].qubits)}

    ready = ready_on(queues)
    while ready:
        index = min(ready, key=priority)
        instruction = instructions[index]
        cluster, *others = clusters(index)
        for other in others:
            cluster.qubits |= other.qubits
            cluster.num_outcomes += other.num_outcomes
            cluster_of.update(dict.fromkeys(other.qubits, cluster))
        yield Step(instruction, len(cluster.qubits), cluster.num_outcomes)
        if isinstance(instruction, QubitRead):
            cluster.num_outcomes += instruction.column is not None
            if instruction.is_last:
                cluster.qubits.remove(instruction.qubits[0])
        for qubit in instruction.qubits:
            queues[qubit].popleft()
        ready = (ready - {index}) | ready_on(instruction.qubits)


def _deadlines(instructions: Sequence[Instruction]) -> list[float]:
    """Returns for each instruction the depth of the earliest readout that waits for it."""
    depths = []
    reached: dict[int, int] = {}
    for instruction in instructions:
        depths.append(1 + max(reached.get(qubit, 0) for qubit in instruction.qubits))
        reached.update(dict.fromkeys(instruction.qubits, depths[-1]))
    deadlines = []
    due: dict[int, float] = {}
    for instruction, depth in zip(reversed(instructions), reversed(depths), strict=True):
        later = min(due.get(qubit, np.inf) for qubit in instruction.qubits)
        deadlines.append(depth if isinstance(instruction, QubitRead) else later)
        due.update(dict.fromkeys(instruction.qubits, deadlines[-1]))
    return deadlines[::-1]
