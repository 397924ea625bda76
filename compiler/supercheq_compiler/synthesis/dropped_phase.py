"""Checks a gate's decomposition against its matrix, and finds the global phase between them."""

import cmath
import functools
import math
from collections.abc import Mapping, Sequence

import cirq
import numpy as np
import sympy

from supercheq_compiler.synthesis.probing import action_on, can_probe, generic_state, has_own_action

# These decompose with their phase, so they need no check however wide they are.
_EXACT = (
    cirq.DensePauliString,
    cirq.ParallelGate,
    cirq.PhaseGradientGate,
    cirq.QuantumFourierTransformGate,
    cirq.QubitPermutationGate,
)
_TOLERANCE = 1e-6
# The number of random values of the symbols at which a fitted phase is checked.
_CHECKS = 6


def contradicts(op: cirq.Operation, parts: Sequence[cirq.Operation]) -> bool:
    """Returns whether `op` and `parts` differ by more than a phase, as far as a probe can tell."""
    if _is_its_decomposition(op) or not can_probe(op):
        return False
    names = sorted(cirq.parameter_names([op, *parts]))
    values = dict(zip(names, np.random.default_rng(0).random(len(names)).tolist(), strict=True))
    is_unitary = cirq.has_unitary(cirq.resolve_parameters(op, values))
    return is_unitary and math.isnan(_half_turns(op, parts, values))


def dropped_phase(op: cirq.Operation, parts: Sequence[cirq.Operation]) -> cirq.TParamVal | None:
    """Returns t such that `op` is `parts` times (-1)**t, or None if that cannot be established.

    With symbols, t must be linear in them. It is fitted, and then checked at other values.
    """
    if _is_its_decomposition(op):
        return 0
    if not can_probe(op):
        return None
    half_turns = functools.partial(_half_turns, op, parts)
    names = sorted(cirq.parameter_names([op, *parts]))
    rng = np.random.default_rng(0)
    origin = dict(zip(names, rng.uniform(0.2, 0.4, len(names)).tolist(), strict=True))
    base = half_turns(origin)
    slopes = dict.fromkeys(names, 0.0)
    for name in names:
        # A short step finds the slope, and a long one makes it exact.
        for step in (1e-4, 1.0):
            change = half_turns(origin | {name: origin[name] + step}) - base
            slopes[name] += math.remainder(change - slopes[name] * step, 2) / step
    constant = base - sum(slopes[name] * origin[name] for name in names)
    for point in rng.uniform(-9, 9, (_CHECKS if names else 0, len(names))).tolist():
        values = dict(zip(names, point, strict=True))
        fitted = constant + sum(slopes[name] * values[name] for name in names)
        if not abs(math.remainder(half_turns(values) - fitted, 2)) < _TOLERANCE:
            return None
    if math.isnan(constant):
        return None
    terms = (slope * sympy.Symbol(name) for name, slope in slopes.items() if abs(slope) > 1e-12)
    return sum(terms, constant)


def _is_its_decomposition(op: cirq.Operation) -> bool:
    """Returns whether the decomposition defines `op`, or is known to keep its phase."""
    return type(op.gate) in _EXACT or not has_own_action(op)


def _half_turns(
    op: cirq.Operation, parts: Sequence[cirq.Operation], values: Mapping[str, float]
) -> float:
    """Returns t with `op` = (-1)**t `parts` at these values, or NaN if they differ by more."""
    state = generic_state(len(op.qubits))
    whole, *pieces = (cirq.resolve_parameters(x, dict(values)) for x in (op, *parts))
    built, meant = action_on(state, pieces, op.qubits), action_on(state, [whole], op.qubits)
    if built is None or meant is None:
        return math.nan
    overlap = np.vdot(built, meant)
    agree = np.linalg.norm(built * overlap - meant) < _TOLERANCE
    return cmath.phase(overlap) / math.pi if agree else math.nan
