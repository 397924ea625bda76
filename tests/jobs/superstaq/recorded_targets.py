"""Superstaq's targets and their rules, as Infleqtion/client-superstaq records them.

The names and limits are from `access_info_css.ipynb`, and Sqale's rules from
`sqale_compile_css.ipynb` and `daily_integration_test.py`. Every IBM machine here has ibm_kingston's
limits. Where nothing is recorded, such as the bit order of an unsorted verbatim measurement, the
circuit is refused. Nothing here imports this project.
"""

import dataclasses
import math

import cirq
import cirq_superstaq as css


@dataclasses.dataclass
class Target:
    info: dict
    available: bool = True
    supports_submit: bool = True
    accessible: bool = True


def heron_couplers():
    """Returns the couplers of IBM's 156-qubit chip: 8 lines of 16, with 4 bridges between two."""
    pairs = [(q, q + 1) for line in range(0, 156, 20) for q in range(line, line + 15)]
    for row, line in enumerate(range(0, 140, 20)):
        for k in range(4):
            above, bridge = line + 4 * k + (1 if row % 2 else 3), line + 16 + k
            pairs += [(above, bridge), (bridge, above + 20)]
    return pairs


def ibm_target(couplers, gate="cz"):
    coupling_map = [[a, b] for pair in couplers for a, b in (pair, pair[::-1])]
    return Target(
        {
            "num_qubits": max(map(max, couplers)) + 1,
            "native_gate_set": [gate, "id", "rz", "sx", "x"],
            "coupling_map": coupling_map,
            "max_shots": 100_000,
            "max_experiments": 300,
            "gate_durations": [[gate, pair, 6.8e-08, "s"] for pair in coupling_map],
        }
    )


def recorded_targets():
    sqale = {"num_qubits": 24, "native_gate_set": ["cz", "gr", "rz"]}
    herons = ("fez", "kingston", "marrakesh", "pittsburgh", "boston")
    return {
        "aqt_keysight_qpu": Target({}, supports_submit=False),
        "cq_sqale_qpu": Target(dict(sqale), available=False),
        "cq_sqale_simulator": Target(dict(sqale)),
        "sqale_boulder_qpu": Target(dict(sqale)),
        "sqale_nqcc_qpu": Target(dict(sqale)),
        "ss_unconstrained_simulator": Target({}),
        **{f"ibmq_{name}_qpu": ibm_target(heron_couplers()) for name in herons},
    }


def require(condition, message):
    if not condition:
        raise ValueError(message)


def check_submission(target, circuits, submission):
    """Raises a ValueError for a submission that the target would not take."""
    info = target.info
    require(target.available or submission.method, "The target is not available.")
    require(submission.shots <= info.get("max_shots", math.inf), "Too many shots.")
    require(len(circuits) <= info.get("max_experiments", math.inf), "Too many circuits.")
    for circuit in circuits:
        require(cirq.num_qubits(circuit) <= info.get("num_qubits", math.inf), "Too many qubits.")
        if submission.verbatim and "gr" in info.get("native_gate_set", ()):
            _check_sqale(info, circuit, submission.options)
        elif submission.verbatim and "coupling_map" in info:
            _check_ibm(info, circuit)


def _check_sqale(info, circuit, options):
    require(options.get("route") is False, "A verbatim circuit is not routed.")
    if shape := options.get("grid_shape"):
        require(shape[0] <= 6 and shape[1] <= 4, "The grid is too large.")
        atoms = tuple(cirq.GridQubit.rect(*shape))
    else:
        atoms = tuple(cirq.LineQubit.range(info["num_qubits"]))
    for op in circuit.all_operations():
        require(set(op.qubits) <= set(atoms), f"{op} is not on the array.")
        if isinstance(op.gate, css.ParallelRGate):
            require(len(op.qubits) == len(atoms), "A GR turns every atom.")
        elif cirq.is_measurement(op):
            require(op.qubits == atoms, "Every atom is measured, in sorted order.")
        elif op.gate == cirq.CZ and shape:
            distance = math.dist(*((atom.row, atom.col) for atom in op.qubits))
            require(distance <= options.get("control_radius", 1), f"{op} is out of range.")
        else:
            allowed = isinstance(op.gate, cirq.ZPowGate | cirq.IdentityGate) or op.gate == cirq.CZ
            require(allowed, f"{op} is not native.")


def _check_ibm(info, circuit):
    entangler = cirq.CZ if "cz" in info["native_gate_set"] else cirq.CX
    for op in circuit.all_operations():
        on_chip = all(isinstance(q, cirq.LineQubit) and q.x < info["num_qubits"] for q in op.qubits)
        require(on_chip, f"{op} is not on the chip.")
        if cirq.is_measurement(op):
            require(list(op.qubits) == sorted(op.qubits), "Qubits are measured in sorted order.")
        elif op.gate == entangler:
            require([q.x for q in op.qubits] in info["coupling_map"], f"{op} has no coupler.")
        elif not isinstance(op.gate, cirq.ZPowGate | cirq.IdentityGate):
            require(op.gate in (cirq.X, cirq.X**0.5), f"{op} is not native.")
