"""Builds a phase under many controls, with whatever qubits it may borrow.

Each construction computes, applies a diagonal gate and uncomputes. So its Toffolis may be wrong by
a phase, which takes three CXs and not six.
"""

import dataclasses
import itertools
import math
from collections.abc import Sequence

import cirq

from supercheq_compiler.synthesis.phase_polynomial import controlled_z, is_multiple, parity_gates

Ops = list[cirq.Operation]
Qubits = Sequence[cirq.Qid]
Phases = dict[frozenset[cirq.Qid], cirq.TParamVal]
"""Maps qubits to t: the phase is (-1)**t when all of them are 1."""

WIDEST_PLAIN_PHASE = 4
"""Up to this width, nothing beats the 2**k - 2 CXs that visit every parity."""
# Up to the first width, those 2**k - 2 CXs are fewer than the 4(k - 1)(k - 2) of
# `_phase_by_fourier_counting`. Up to the second, that beats the 44k of `_phase_by_counting`.
_WIDEST_GRAY_CODE, _WIDEST_FOURIER = 6, 12


@dataclasses.dataclass(frozen=True)
class Ancillas:
    """The qubits that a wide gate may borrow, if they are not its own. It restores them.

    Attributes:
        dirty: Qubits in any state, the first choice first.
        clean: A qubit in |0>. More would save no gate, and cost SWAPs on a sparse lattice.
    """

    dirty: Qubits = ()
    clean: cirq.Qid | None = None


def wide_phases(phases: Phases, ancillas: Ancillas) -> Ops:
    """Returns CXs and small gates that apply `phases`."""
    ops: Ops = []
    phases = dict(phases)
    for width in range(max(map(len, phases), default=0), 0, -1):
        for group in [group for group in phases if len(group) == width]:
            qubits, exponent = sorted(group), phases.pop(group)
            if is_multiple(exponent, 2):
                continue
            # A phase is a controlled Rz of one qubit, and half the phase on the others. That half
            # cancels if the gate was a controlled rotation in the first place.
            target = next((q for q in qubits if group - {q} in phases), qubits[-1])
            others = group - {target}
            cancels = is_multiple(phases.get(others, 0) + exponent / 2, 2)
            if cancels and ancillas.clean is None:
                ops += _controlled_rz(sorted(others), target, exponent)
                phases.pop(others, None)
            else:
                ops += _phase(qubits, exponent, ancillas)
    return ops


def _phase(qubits: Qubits, exponent: cirq.TParamVal, ancillas: Ancillas) -> Ops:
    """Returns the cheapest construction that the ancillas allow."""
    width, clean = len(qubits), ancillas.clean
    dirty = [qubit for qubit in ancillas.dirty if qubit not in qubits]
    is_sign = is_multiple(exponent - 1, 2)
    if width > WIDEST_PLAIN_PHASE and clean is not None:
        flag = _toffoli(qubits[0], qubits[1], clean)
        return [*flag, *_phase_if_flagged(qubits, clean, exponent), *_undo(flag)]
    # In the next two, the phases before and after a flip cancel unless the flip happens.
    if width > WIDEST_PLAIN_PHASE and is_sign and len(dirty) >= width // 2 - 1:
        flip, turn = _flip(qubits[2:], dirty), _half_turn_about_z(qubits[0], qubits[1], dirty[0])
        return [*turn, *flip, *_undo(turn), *_undo(flip)]
    if width > WIDEST_PLAIN_PHASE + 1 and is_sign and dirty:
        flip, sign = (
            _toffoli(qubits[0], qubits[1], dirty[0]),
            _phase_if_flagged(qubits, dirty[0], 1),
        )
        return [*flip, *sign, *_undo(flip), *sign]
    if width <= _WIDEST_GRAY_CODE:
        return list(parity_gates([controlled_z(qubits, exponent)]))
    if len(dirty) >= width > _WIDEST_FOURIER:
        return _phase_by_counting(qubits, exponent, dirty[:width])
    return _phase_by_fourier_counting(qubits, exponent)


def _flip(controls: Qubits, dirty: Qubits) -> Ops:
    """Returns gates that flip `dirty[0]` if all controls are 1.

    They may also add phases and flip the other dirty qubits, so the caller must undo them. Each
    link of the chain reads the next ancilla before and after that is flipped, and the gates between
    the two readings cancel (Maslov, arXiv:1508.03273).
    """
    if len(controls) == 2:
        return _toffoli(controls[0], controls[1], dirty[0])
    if len(controls) == 3:
        return _triple_toffoli(controls[0], controls[1], controls[2], dirty[0])
    # A link with two controls saves an ancilla, but takes more SWAPs on a sparse lattice.
    own = 1 if len(dirty) >= len(controls) - 2 else 2
    link = _flip([dirty[1], *controls[:own]], dirty)
    reading = link[: 1 + max(i for i, op in enumerate(link) if dirty[1] in op.qubits)]
    return [*reading, *_flip(controls[own:], dirty[1:]), *_undo(reading)]


def _phase_if_flagged(qubits: Qubits, flag: cirq.Qid, exponent: cirq.TParamVal) -> Ops:
    """Returns the phase controlled by `flag` and `qubits[2:]`, if the first two qubits are 1.

    Otherwise it is some other diagonal gate. A pair that is known to be 1 can serve as clean
    ancillas for the AND of later qubits (Khattar and Gidney, arXiv:2407.17966). If the pair is not
    1, an earlier AND is 0, and what the pair holds has no effect.
    """
    *qubits, last = qubits
    pairs = list(zip(qubits[::2], qubits[1::2], strict=False))
    ladder: Ops = []
    for (_, store), (near, far) in itertools.pairwise(pairs):
        ladder += [cirq.X(store), *_toffoli(far, near, store)]
    factors = [store for _, store in pairs[:-1]] + list(qubits[2 * len(pairs) :])
    while len(factors) > 1:
        store = pairs[len(factors) - 2][0]
        ladder += [cirq.X(store), *_toffoli(factors[-1], factors[-2], store)]
        factors[-2:] = [store]
    return [
        *ladder,
        *parity_gates([controlled_z((flag, *factors, last), exponent)]),
        *_undo(ladder),
    ]


def _controlled_rz(controls: Qubits, target: cirq.Qid, exponent: cirq.TParamVal) -> Ops:
    """Returns Rz(pi exponent) under all controls. Each half of them borrows from the other."""
    if len(controls) <= WIDEST_PLAIN_PHASE + 1:
        gates = [controlled_z((*controls, target), exponent), controlled_z(controls, -exponent / 2)]
        return list(parity_gates(gates))
    halves = controls[: len(controls) // 2], controls[len(controls) // 2 :]
    ops: Ops = []
    for own, other, sign in ((*halves, -1), (*halves[::-1], 1)):
        flip = _phase([*own, target], 1, Ancillas(other))
        ops += [cirq.H(target), *flip, cirq.H(target), cirq.Z(target) ** (sign * exponent / 4)]
    return ops * 2


def _phase_by_counting(qubits: Qubits, exponent: cirq.TParamVal, dirty: Qubits) -> Ops:
    """Returns a controlled phase of any angle, with one dirty ancilla for each qubit.

    The qubits are read as a number. A phase gradient, an increment, the opposite gradient and a
    decrement give every number the same phase, except all ones, which wraps round to 0.
    """
    complement = cirq.X.on_each(dirty)
    subtract = _undo(_add(dirty, qubits))
    increment = [*subtract, *complement, *subtract, *complement]

    def gradient(sign: int) -> Ops:
        shares = (sign * math.ldexp(1, i - len(qubits)) for i in range(len(qubits)))
        return [cirq.Z(q) ** (exponent * share) for q, share in zip(qubits, shares, strict=True)]

    return [*gradient(1), *increment, *gradient(-1), *_undo(increment)]


def _phase_by_fourier_counting(qubits: Qubits, exponent: cirq.TParamVal) -> Ops:
    """Returns any phase with no ancilla: counting as above, by Draper's adder (quant-ph/0008033).

    The first qubit is added to a number, and the last one controls the gradient on that number.
    """
    carry, *number, control = qubits

    def phases(target: cirq.Qid, bits: Qubits, top: cirq.TParamVal) -> Ops:
        """The phase `top` on the target and the last bit, and half as much on each bit before."""
        gates = (controlled_z((q, target), top * 0.5**i) for i, q in enumerate(reversed(bits)))
        return [op for gate in gates for op in parity_gates([gate])]

    transform: Ops = []
    addition: Ops = []
    for i, bit in reversed(list(enumerate(number))):
        transform += [cirq.H(bit), *phases(bit, number[:i], 0.5)]
        addition += phases(bit, [carry], 0.5**i)
    increment = [*transform, *addition, *_undo(transform)]
    before = phases(control, number, exponent / 2)
    before += phases(control, [carry], exponent * 0.5 ** len(number))
    return [*before, *increment, *phases(control, number, -exponent / 2), *_undo(increment)]


def _add(source: Qubits, total: Qubits) -> Ops:
    """Returns total += source, lowest bit first (Takahashi et al., arXiv:0910.2530)."""
    last = len(total) - 1
    ops = [cirq.CX(source[i], total[i]) for i in range(1, last + 1)]
    ops += [cirq.CX(source[i], source[i + 1]) for i in range(last - 1, 0, -1)]
    for i in range(last):
        ops += _toffoli(source[i], total[i], source[i + 1])
    for i in range(last, 0, -1):
        ops += [cirq.CX(source[i], total[i]), *_toffoli(source[i - 1], total[i - 1], source[i])]
    ops += [cirq.CX(source[i], source[i + 1]) for i in range(1, last)]
    return ops + [cirq.CX(source[i], total[i]) for i in range(last + 1)]


def _toffoli(a: cirq.Qid, b: cirq.Qid, target: cirq.Qid) -> Ops:
    """Returns a Toffoli gate times a diagonal one. It reads `b` twice, so that should be nearer."""
    forth, back = cirq.Y(target) ** 0.25, cirq.Y(target) ** -0.25
    outer, inner = cirq.CX(b, target), cirq.CX(a, target)
    return [forth, outer, forth, inner, back, outer, back]


def _triple_toffoli(a: cirq.Qid, b: cirq.Qid, c: cirq.Qid, target: cirq.Qid) -> Ops:
    """Returns X under three controls times a diagonal gate, in six CXs."""
    h, t = cirq.H(target), cirq.T(target)
    frame = [h, t, cirq.CX(c, target), t**-1, h]
    return [*frame, *_half_turn_about_z(a, b, target), *frame]


def _half_turn_about_z(a: cirq.Qid, b: cirq.Qid, target: cirq.Qid) -> Ops:
    """Returns iZ under two controls."""
    t = cirq.T(target)
    return [cirq.CX(a, target), t, cirq.CX(b, target), t**-1] * 2


def _undo(ops: Ops) -> Ops:
    return [op if op.gate in (cirq.CX, cirq.X) else op**-1 for op in reversed(ops)]
