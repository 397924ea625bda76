"""Reads what Superstaq's `target_info` says of an IBM machine: its couplers and durations."""

import math
import numbers
from collections.abc import Mapping
from typing import Any, NamedTuple

from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.foundation.printing import printable
from cirq_supercheq.foundation.validation import require_int
from supercheq_devices.machines.backend_properties import NANOSECONDS, in_lower_case
from supercheq_devices.machines.ibm_calibration import (
    MAX_QUBITS,
    TWO_QUBIT_GATES,
    CouplerCalibration,
    QubitCalibration,
)

Durations = dict[tuple[str, tuple[int, ...]], float]


class TargetInfo(NamedTuple):
    """An IBM machine with typical error rates, and its own durations if `is_timed`."""

    name: str
    qubits: tuple[QubitCalibration, ...]
    couplers: tuple[CouplerCalibration, ...]
    is_timed: bool


def parse_target_info(content: Mapping[str, Any]) -> TargetInfo:
    """Returns the machine that a target's information describes, bare or under "target_info"."""
    info = in_lower_case(content)
    if isinstance(info.get("target_info"), Mapping):
        info = in_lower_case(info["target_info"])
    name = str(info.get("target") or "heavy-hex")
    gate = _two_qubit_gate(name, info.get("native_gate_set"))
    num_qubits = require_int('The field "num_qubits"', info.get("num_qubits"), 1, MAX_QUBITS)
    pairs = _coupling_map(info.get("coupling_map"), num_qubits)
    durations = _durations(info.get("gate_durations") or [], info.get("dt"))

    def timed(qubits: tuple[int, ...], **gates: str) -> dict[str, float]:
        keys = {field: (kind, qubits) for field, kind in gates.items()}
        return {field: durations[key] for field, key in keys.items() if key in durations}

    qubits = tuple(
        QubitCalibration(i, **timed((i,), gate_ns="sx", readout_ns="measure"))
        for i in range(num_qubits)
    )
    couplers = tuple(
        CouplerCalibration(a, b, gate, **timed((a, b), gate_ns=gate)) for a, b in sorted(pairs)
    )
    return TargetInfo(name, qubits, couplers, bool(durations))


def _two_qubit_gate(target: str, listed: object) -> str:
    names = [str(name).lower() for name in listed] if isinstance(listed, list | tuple) else []
    words = target.lower().split("_")
    if "gr" in names or (words[-1] in ("qpu", "simulator") and not words[0].startswith("ibm")):
        raise InvalidInputError(
            f"This is the information of {printable(target)}, which is not an IBM machine. For "
            "Sqale, use the device sqale (SqaleDevice); for another, no device, so that Superstaq "
            "compiles."
        )
    for gate in TWO_QUBIT_GATES:
        if gate in names:
            return gate
    raise InvalidInputError(
        f'The field "native_gate_set" must list "cx", "ecr" or "cz", but it is {listed!r}.'
    )


def _coupling_map(pairs: object, num_qubits: int) -> set[tuple[int, int]]:
    if not isinstance(pairs, list | tuple):
        raise InvalidInputError(f'The field "coupling_map" must be a list of pairs, not {pairs!r}.')
    checked = set()
    for i, pair in enumerate(pairs):
        field = f'The field "coupling_map[{i}]"'
        if not isinstance(pair, list | tuple) or len(pair) != 2:
            raise InvalidInputError(f"{field} must be a pair of qubits, not {pair!r}.")
        a, b = (require_int(field, index, 0, num_qubits - 1) for index in pair)
        checked.add((a, b))
    return checked


def _durations(entries: Any, dt: object) -> Durations:
    """Returns nanoseconds from entries as Qiskit's `InstructionDurations` takes them."""
    scales = NANOSECONDS | ({"dt": dt * 1e9} if isinstance(dt, float) else {})
    durations: Durations = {}
    for entry in entries if isinstance(entries, list | tuple) else [entries]:
        match entry:
            case [str(), _, None, *_]:
                continue
            case [str(gate), [*qubits], numbers.Real() as time, str(unit)] if (
                unit.lower() in scales
                and 0 <= float(time) < math.inf
                and all(isinstance(qubit, int) for qubit in qubits)
            ):
                # Rounding turns 6.8e-08 s into 68 ns, not 67.99999999999999.
                if nanoseconds := round(float(time) * scales[unit.lower()], 6):
                    durations[gate.lower(), tuple(qubits)] = nanoseconds
            case _:
                raise InvalidInputError(
                    'The field "gate_durations" must list a gate, its qubits, a time and a unit, '
                    f'as in ["cz", [0, 1], 6.8e-08, "s"], not {entry!r:.60}.'
                )
    return durations
