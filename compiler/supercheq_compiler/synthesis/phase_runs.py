"""Finds the runs of commuting controlled Zs in a circuit, and builds each in the cheaper way."""

import collections
import itertools
from collections.abc import Callable, Iterable

import cirq

from supercheq_compiler.synthesis.phase_polynomial import (
    WIDEST_POLYNOMIAL,
    controlled_z_exponent,
    parity_gates,
)
from supercheq_compiler.synthesis.wide_controls import (
    WIDEST_PLAIN_PHASE,
    Ancillas,
    Phases,
    wide_phases,
)

_NO_ANCILLAS = Ancillas()


def synthesize_phases(
    ops: Iterable[cirq.Operation],
    keep: Callable[[cirq.Operation], bool] = lambda op: False,
    ancillas: Ancillas = _NO_ANCILLAS,
) -> list[cirq.Operation]:
    """Returns `ops` with their wide or symbolic controlled Zs as gates on one or two qubits."""
    result: list[cirq.Operation] = []
    run: list[cirq.Operation] = []
    run_qubits: set[cirq.Qid] = set()
    for op in ops:
        if controlled_z_exponent(op) is not None and not keep(op):
            run.append(op)
            run_qubits.update(op.qubits)
            continue
        if run and not run_qubits.isdisjoint(op.qubits):
            result += _synthesize_run(run, ancillas)
            run, run_qubits = [], set()
        result.append(op)
    return result + _synthesize_run(run, ancillas)


def _needs_synthesis(op: cirq.Operation) -> bool:
    width = len(op.qubits)
    return width > 2 or (width == 2 and not isinstance(controlled_z_exponent(op), int | float))


def _synthesize_run(run: list[cirq.Operation], ancillas: Ancillas) -> list[cirq.Operation]:
    if not any(map(_needs_synthesis, run)):
        return run
    widths = {len(op.qubits) for op in run}
    if max(widths) <= WIDEST_PLAIN_PHASE:
        return _split_at(WIDEST_PLAIN_PHASE, run, ancillas)
    # Alone, a wide gate is cheaper with ancillas. Many on the same few qubits share parities.
    parities = 2 ** len({qubit for op in run for qubit in op.qubits})
    if max(widths) <= WIDEST_POLYNOMIAL and parities <= 8 * len(run):
        return _split_at(WIDEST_POLYNOMIAL, run, ancillas)
    options = (_split_at(width, run, ancillas) for width in (WIDEST_POLYNOMIAL, WIDEST_PLAIN_PHASE))
    return min(options, key=lambda ops: sum(len(op.qubits) > 1 for op in ops))


def _split_at(widest: int, run: list[cirq.Operation], ancillas: Ancillas) -> list[cirq.Operation]:
    """Returns the gates up to a width as one phase polynomial, and the wider ones one by one."""
    wide: Phases = collections.defaultdict(int)
    narrow = []
    for op in run:
        exponent = controlled_z_exponent(op)
        assert exponent is not None
        if len(op.qubits) > widest:
            wide[frozenset(op.qubits)] += exponent
        else:
            narrow.append(op)
    # A narrow gate joins the polynomial if a wider one already needs its parity, as it is then
    # free.
    covered = {
        frozenset(subset)
        for op in filter(_needs_synthesis, narrow)
        for size in (1, 2)
        for subset in itertools.combinations(op.qubits, size)
    }
    joined: list[cirq.Operation] = []
    apart: list[cirq.Operation] = []
    for op in narrow:
        (joined if len(op.qubits) > 2 or frozenset(op.qubits) in covered else apart).append(op)
    return [*apart, *parity_gates(joined), *wide_phases(wide, ancillas)]
