"""The base of the target gatesets whose work is done by whole-circuit passes."""

import abc
from typing import Any, Self

import cirq
from cirq.protocols.decompose_protocol import DecomposeResult

from cirq_supercheq.foundation.serialization import JsonValue


class PassBasedGateset(cirq.CompilationTargetGateset, JsonValue):
    """A gateset for hardware on which a gate's native form depends on the gates around it.

    A subclass gives `_lower`, and its constructor's arguments as `_json_dict_`.
    """

    @abc.abstractmethod
    def _lower(
        self, circuit: cirq.AbstractCircuit, *, context: cirq.TransformerContext | None = None
    ) -> cirq.AbstractCircuit:
        """Returns the circuit in native gates."""

    @property
    def num_qubits(self) -> int:
        """The most qubits that a native gate entangles."""
        return 2

    @property
    def preprocess_transformers(self) -> list[cirq.TRANSFORMER]:
        """The one transformer that does all the work."""
        return [self._lower]

    @property
    def postprocess_transformers(self) -> list[cirq.TRANSFORMER]:
        """None: Cirq's defaults would merge the pulses into gates that are not native."""
        return []

    def decompose_to_target_gateset(self, op: cirq.Operation, moment_idx: int) -> DecomposeResult:
        """Returns None, since whatever the passes leave has no native form."""
        return None

    def _value_equality_values_(self) -> tuple[Any, ...]:
        return type(self), *self._json_dict_().values()

    def _json_dict_(self) -> dict[str, Any]:
        return {}

    @classmethod
    def _from_json_dict_(cls, cirq_type: str, **arguments: Any) -> Self:  # type: ignore[override]
        return cls(**arguments)

    def __repr__(self) -> str:
        return f"csq.{type(self).__name__}({', '.join(map(repr, self._json_dict_().values()))})"
