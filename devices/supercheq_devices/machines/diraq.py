"""Diraq's silicon spin qubits: a two-spin cell, or a longer chain like it."""

import dataclasses
import functools
import itertools
from collections.abc import Iterator, Mapping
from typing import Literal

import cirq

from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.foundation.validation import require_int
from supercheq_devices.device import CalibratedDevice
from supercheq_devices.hardware import ASSUMED, IDLE_GATES

NO_DIRAQ_TARGET = (
    "Diraq has no Superstaq target. Export the circuits (--export FOLDER, or Job.export), run "
    "them, and decode their counts (`supercheq result --counts`, or Job.add_counts)."
)


@dataclasses.dataclass(frozen=True)
class _OperatingPoint:
    source: str
    sqrt_x_error: float
    cz_error: float
    readout_error: float
    t1: cirq.Duration
    t2: cirq.Duration


_OPERATING_POINTS = {
    "cold": _OperatingPoint(
        source='Steinacker et al., "Industry-compatible silicon spin-qubit unit cells exceeding '
        '99% fidelity", Nature (2025)',
        sqrt_x_error=0.005,
        cz_error=0.006,
        readout_error=0.001,
        t1=cirq.Duration(millis=1000),
        t2=cirq.Duration(micros=500),
    ),
    "1K": _OperatingPoint(
        source="Huang et al., Nature (2024), doi:10.1038/s41586-024-07160-2; not checked against "
        "the article",
        sqrt_x_error=0.0015,
        cz_error=0.0108,
        readout_error=0.0066,
        t1=cirq.Duration(millis=10),
        t2=cirq.Duration(micros=30),
    ),
}
_SQRT_X_NANOS = 250.0
_CZ_NANOS = 250.0
_READOUT_NANOS = 50_000.0
_MAX_SPINS = 10_000

_GATES = (cirq.X**0.5, cirq.ZPowGate, cirq.CZ, *IDLE_GATES)
_GATESETS = {
    "parity": cirq.Gateset(*_GATES, cirq.PauliMeasurementGate, name="Diraq"),
    "individual": cirq.Gateset(*_GATES, cirq.MeasurementGate, name="Diraq"),
}


def measure_parity(a: cirq.Qid, b: cirq.Qid, *, key: str | cirq.MeasurementKey) -> cirq.Operation:
    """Returns a spin-blockade readout: one bit, which is 0 if the two spins are parallel.

    It projects onto the even or the odd states, and leaves the spins to be used or read again.

    Args:
        a: One spin.
        b: The other, which on a `DiraqDevice` must be its neighbour.
        key: The measurement key of the bit.
    """
    return cirq.PauliMeasurementGate([cirq.Z, cirq.Z], key=key).on(a, b)


@dataclasses.dataclass(frozen=True, repr=False)
class DiraqDevice(CalibratedDevice):
    """A chain of spins on `cirq.LineQubit`s, with sqrt(X), virtual Z and CZ between neighbours.

    The figures are those of two-spin cells. A longer chain is assumed to repeat them, and to have
    a sensor for each pair of neighbours.

    >>> print(DiraqDevice(4, temperature="1K"))
    diraq-1k:4: 4 qubits, 3 couplers; sqrt(X), Rz, CZ, measure parity

    Attributes:
        num_qubits: The length of the chain.
        readout: "parity" if the only measurement is `measure_parity` of two neighbours, as spin
            blockade gives it; "individual" if `cirq.measure` reads each spin.
        temperature: "cold" for a dilution refrigerator's base temperature, or "1K".

    Raises:
        InvalidInputError: If there are fewer than 2 spins or more than 10,000, or an option is
            unknown.
    """

    num_qubits: int = 2
    readout: Literal["parity", "individual"] = "parity"
    temperature: Literal["cold", "1K"] = "cold"

    def __post_init__(self) -> None:
        num_qubits = require_int("num_qubits", self.num_qubits, 2, _MAX_SPINS)
        object.__setattr__(self, "num_qubits", num_qubits)
        if self.readout not in ("parity", "individual"):
            raise InvalidInputError(
                f'readout must be "parity" or "individual", not {self.readout!r}.'
            )
        if self.temperature not in ("cold", "1K"):
            raise InvalidInputError(
                f'temperature must be "cold" or "1K", not {self.temperature!r}.'
            )

    @property
    def name(self) -> str:
        family = "diraq" if self.temperature == "cold" else "diraq-1k"
        if self.readout == "individual":
            return f"{family}:{self.num_qubits}:individual"
        return family if self.num_qubits == 2 else f"{family}:{self.num_qubits}"

    @functools.cached_property
    def qubits(self) -> tuple[cirq.LineQubit, ...]:
        return tuple(cirq.LineQubit.range(self.num_qubits))

    @property
    def gateset(self) -> cirq.Gateset:
        return _GATESETS[self.readout]

    @property
    def native_gates(self) -> tuple[str, ...]:
        return ("sqrt(X)", "Rz", "CZ", "measure parity" if self.readout == "parity" else "measure")

    @property
    def sources(self) -> Mapping[str, str]:
        published = self._figures.source
        return {
            "sqrt(X) and CZ errors": published,
            "readout error": published if self.readout == "parity" else f"{ASSUMED} as for parity",
            "durations": ASSUMED,
            "T1 and T2": ASSUMED,
        }

    def readout_errors(self, qubit: cirq.Qid) -> tuple[float, float]:
        """Returns the chances of misreading a 0 and a 1; on parity readout, of the one bit."""
        self._require_qubit(qubit)
        return self._figures.readout_error, self._figures.readout_error

    def coherence(self, qubit: cirq.Qid) -> tuple[cirq.Duration, cirq.Duration]:
        self._require_qubit(qubit)
        return self._figures.t1, self._figures.t2

    def superstaq_objection(self, target: str) -> str | None:
        return NO_DIRAQ_TARGET

    @property
    def _figures(self) -> _OperatingPoint:
        return _OPERATING_POINTS[self.temperature]

    def _objection(self, operation: cirq.Operation) -> str | None:
        gate = operation.gate
        is_parity = isinstance(gate, cirq.PauliMeasurementGate) and (
            gate.observable() == cirq.DensePauliString("ZZ")
        )
        if self.readout == "parity" and cirq.is_measurement(operation) and not is_parity:
            return "spin blockade reads only the parity of two neighbours (`measure_parity`)"
        return super()._objection(operation)

    def _coupler_errors(self) -> Iterator[tuple[cirq.Qid, cirq.Qid, float]]:
        return ((a, b, self._figures.cz_error) for a, b in itertools.pairwise(self.qubits))

    def _nanoseconds(self, operation: cirq.Operation) -> float:
        if cirq.is_measurement(operation):
            return _READOUT_NANOS
        if len(operation.qubits) == 2:
            return _CZ_NANOS
        return 0.0 if isinstance(operation.gate, cirq.ZPowGate) else _SQRT_X_NANOS

    def _gate_error(self, operation: cirq.Operation) -> float:
        if len(operation.qubits) == 2:
            return self._figures.cz_error
        return 0.0 if isinstance(operation.gate, cirq.ZPowGate) else self._figures.sqrt_x_error

    def _positions(self) -> Mapping[cirq.Qid, tuple[float, float]]:
        return {spin: (spin.x, 0) for spin in self.qubits}
