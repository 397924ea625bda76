"""CZs from one qubit to many, as one gate."""

import dataclasses
import functools
from collections.abc import Iterator, Sequence
from types import NotImplementedType
from typing import Any

import cirq
import numpy as np
import numpy.typing as npt

from cirq_supercheq.foundation.serialization import JsonValue
from cirq_supercheq.foundation.validation import require_int


@dataclasses.dataclass(frozen=True, repr=False)
class CzRowGate(JsonValue, cirq.Gate):
    """A CZ between its first qubit and each of the others: (-1)^(c (t_1 + ... + t_n)).

    On the surface code it takes as long as one CZ.

    >>> [str(op) for op in cirq.decompose_once(CzRowGate(2).on(*cirq.LineQubit.range(3)))]
    ['CZ(q(0), q(1))', 'CZ(q(0), q(2))']

    Attributes:
        num_targets: n, which may be 0.
    """

    num_targets: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "num_targets", require_int("num_targets", self.num_targets, 0))

    def _num_qubits_(self) -> int:
        return 1 + self.num_targets

    def _has_unitary_(self) -> bool:
        return True

    def _has_stabilizer_effect_(self) -> bool:
        return True

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
        return (cirq.CZ(qubits[0], target) for target in qubits[1:])

    def __pow__(self, exponent: object) -> "CzRowGate | NotImplementedType":
        return self if exponent in (1, -1) else NotImplemented

    def _circuit_diagram_info_(self, args: cirq.CircuitDiagramInfoArgs) -> list[str]:
        return ["@", *["Z"] * self.num_targets]


def cz_row(control: cirq.Qid, targets: npt.NDArray[Any], chosen: npt.ArrayLike) -> cirq.Operation:
    """Returns the row from `control` to the chosen ones in an array of qubits."""
    qubits = (control, *targets[np.asarray(chosen, bool)].tolist())
    return cirq.GateOperation(_row_gate(len(qubits) - 1), qubits)


_row_gate = functools.cache(CzRowGate)
