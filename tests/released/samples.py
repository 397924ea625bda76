"""What the stored samples were made from. Each release's folder holds that release's own output."""

import cirq

import cirq_supercheq as csq

FILES = ["101", "101", "100"]
TRUTH = {(0, 1): True, (0, 2): False, (1, 2): False}
REPLICAS = [b"one replica" * 9, b"one replicA" * 9]
SURVEYED = [number.to_bytes(2) for number in range(150)]
PROTOCOLS = {
    "sha256": csq.Sha256Protocol(),
    "whole-file": csq.WholeFileProtocol(),
    "row-column": csq.RowColumnProtocol(),
}


def exported_job(path):
    return csq.Job(csq.GraphEncoding(), FILES, path=path, device=csq.HeavyHexDevice.algiers())


def submitted_job(path):
    return csq.Job(csq.GraphEncoding(), FILES, path=path, target="ss_unconstrained_simulator")


def noisy_survey(**options):
    return csq.survey(csq.NeutralAtomEncoding(3, 2), SURVEYED, csq.ThermalNoise(), **options)


def values():
    """Returns one value of each class that release fc9d7f6 could write as Cirq JSON."""
    qubits = [csq.QubitCalibration(0, t1_ns=90_000.0), csq.QubitCalibration(1)]
    coupler = csq.CouplerCalibration(0, 1, "ecr")
    transmons = csq.HeavyHexDevice("two transmons", qubits, [coupler])
    a, b = cirq.LineQubit.range(2)
    readout = csq.Readout({"m": [((("raw", 0), ("raw", 1)), True)]})
    stage = cirq.FrozenCircuit(cirq.CZ(a, b), csq.measure_parity(a, b, key="raw"))
    return [
        csq.BrickworkEncoding(4, 3, nonce=7),
        csq.CodeEncoding(),
        csq.GraphEncoding(),
        csq.HaarEncoding(3),
        csq.HypergraphEncoding(4),
        csq.LocalRandomEncoding(),
        csq.NeutralAtomEncoding(4, 2, connectivity="all"),
        csq.QuantumVolumeEncoding(4, 2),
        csq.GraphEncoding().gate("101101"),
        *PROTOCOLS.values(),
        csq.CollectiveSwapTest(3),
        csq.DestructiveSwapTest(),
        csq.InterferenceTest("real"),
        csq.StandardSwapTest(),
        csq.CoherentNoise(0.25, "y"),
        csq.PauliNoise(),
        csq.ThermalNoise(1000, 2000),
        csq.DeviceNoise(csq.DiraqDevice()),
        csq.DiraqDevice(4, "individual", "1K"),
        csq.SqaleDevice(3, 3, 1.5),
        qubits[0],
        coupler,
        transmons,
        csq.HeavyHexTargetGateset(transmons),
        csq.DiraqTargetGateset(),
        csq.SqaleTargetGateset(),
        readout,
        csq.CompiledCircuit((stage,), csq.DiraqDevice(), {a: b, b: a}, {a: a, b: b}, readout),
    ]


def later_values():
    """Returns one value of each class that release 2676fec added to Cirq JSON."""
    verdict = {"equal": True, "num_bits": 3, "num_qubits": 3, "copies": 30, "passes": 30}
    return [
        csq.QuditHypergraphEncoding(3, 2),
        csq.QuditHyperedgeGate(2, 3, 5),
        csq.CrossCheckTest(),
        csq.GenericDevice([(0, 1), (1, 2)]),
        csq.Estimate(0.5, 0.4, 0.6, 0.95, 100, pass_rate=0.75),
        csq.Verdict(
            **verdict,
            encoding=csq.GraphEncoding(),
            threshold=30,
            error_bound=1e-6,
            guarantee="proven",
            method="simulated",
        ),
    ]


def decoy_job(path):
    return csq.Job(csq.HaarEncoding(2), FILES, path=path, shots=100, error=1e-3, seed=1)


def twirled_job(path):
    return csq.Job(None, FILES, path=path, twirls=16, shots=40, error=0.01, seed=1)


def overshooting_simulator():
    return cirq.DensityMatrixSimulator(noise=csq.CoherentNoise(0.03), seed=0)


def sqale_job(path):
    return csq.Job(csq.GraphEncoding(), FILES, path=path, device=csq.SqaleDevice(2, 4))


def screened_survey(**options):
    return csq.survey(csq.NeutralAtomEncoding(5, 3), SURVEYED, **options)


def averaged_job(name, path):
    """Returns a job of two equal files, and a sampler that twirls each of its shots."""
    device, noise = {
        # Its angles add up across the hand-over, unless that is twirled.
        "coherent": (None, cirq.ConstantQubitNoiseModel(cirq.ry(0.25), prepend=True)),
        "pauli": (csq.HeavyHexDevice.algiers(), csq.PauliNoise()),
    }[name]
    job = csq.Job(csq.GraphEncoding(), ["0", "0"], path=path, device=device)
    return job, csq.NoisySampler(noise, seed=0)
