"""What decoupling wins back from a static detuning, in graph comparisons on IBM's calibrations.

Each qubit is detuned by 10 kHz, give or take 2, with a random sign; the pass is told none of this.
The circuits are a twirled job's. The loss is minus the logarithm of the bias of equal files,
sampled by Stim from the transfer matrices of the noise.

One untwirled circuit also goes through OpenQASM to Qiskit, whose scheduler finds its idle times,
and to Aer, with Aer's own model of the machine.
"""

import math
from collections.abc import Iterable

import cirq
import numpy as np
import qiskit
from qiskit import qasm2
from qiskit.circuit import Delay, library
from qiskit.transpiler import PassManager, passes
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel

import cirq_supercheq as csq
from benchmarks.compiler_fidelity import ENCODING, TEST, files, machine
from benchmarks.harness import is_quick, report
from cirq_supercheq.experiment.circuits import Runnable, TrialCircuits
from cirq_supercheq.experiment.experiment import Trial
from cirq_supercheq.foundation.bits import as_bits
from cirq_supercheq.referee.outcomes import Measured, reported_shots

WIDTHS = {"algiers": 6, "sherbrooke": 6, "torino": 8, "fez": 12, "kingston": 12, "pittsburgh": 16}
CUSTOM = [
    qasm2.CustomInstruction("sx", 0, 1, library.SXGate),
    qasm2.CustomInstruction("ecr", 0, 2, library.ECRGate),
    qasm2.CustomInstruction("delay_ns", 1, 1, lambda time: Delay(time, "ns")),
]
BATCH = 250_000
BATCHES = {"torino": 80, "fez": 80}  # Their detuning adds so little that 8 would not resolve it.


def detunings(device: csq.HeavyHexDevice) -> dict[cirq.Qid, float]:
    rng = np.random.default_rng(0)
    return {qubit: rng.choice([-1, 1]) * rng.normal(1e4, 2e3) for qubit in device.qubits}


def built(device: csq.HeavyHexDevice, n: int, twirl: int | None, decouple: bool) -> Runnable:
    file = as_bits(next(files(math.comb(n, 2))))
    circuits = TrialCircuits(ENCODING, TEST, [file], device, decouple=decouple)
    return circuits.runnable(Trial(0, 0, twirl=twirl))


def loss_in(runs: Iterable[Measured], runnable: Runnable) -> float:
    shots = (reported_shots(run, runnable.circuit) for run in runs)
    tally = sum((runnable.decoding.tally(TEST, batch) for batch in shots), csq.Tally(0, 0))
    return -math.log(2 * tally.passes / tally.shots - 1)


def sampled_loss(runnable: Runnable, sampler: cirq.Sampler, batches: int) -> float:
    runs = (sampler.run(runnable.circuit, repetitions=BATCH) for _ in range(batches))
    return loss_in(runs, runnable)


def aer_loss(
    runnable: Runnable, backend: qiskit.providers.BackendV2, rates: dict[cirq.Qid, float]
) -> float:
    target = backend.target
    schedule = [
        passes.TimeUnitConversion(target=target),
        passes.ALAPScheduleAnalysis(target=target),
        passes.PadDelay(fill_very_end=False, target=target),
    ]
    loaded = qasm2.loads(csq.to_qasm(runnable.circuit), custom_instructions=CUSTOM)
    placed = qiskit.QuantumCircuit(target.num_qubits, loaded.num_clbits).compose(loaded)
    timed, detuned, begun = PassManager(schedule).run(placed), placed.copy_empty_like(), set()
    for step in timed.data:
        if step.name != "delay":
            begun.update(step.qubits)
            detuned.append(step)
        elif step.qubits[0] in begun:
            hertz = rates[cirq.q(timed.find_bit(step.qubits[0]).index)]
            detuned.rz(2 * math.pi * hertz * step.operation.duration * target.dt, step.qubits)
            detuned.append(step)
    simulator = AerSimulator(method="density_matrix", noise_model=NoiseModel.from_backend(backend))
    counts = simulator.run(detuned, shots=BATCH, seed_simulator=0).result().get_counts()
    return loss_in([{bits[::-1]: count for bits, count in counts.items()}], runnable)


def main() -> None:
    quick = is_quick(__doc__)
    print(f"{'loss':<20}{'plain':>9}{'echoes':>9}{'detuned':>9}{'both':>9}{'won back':>9}")
    won, cost = [], []
    for name, n in list(WIDTHS.items())[: 1 if quick else None]:
        device, _ = machine(name)
        circuits = [built(device, n, 1, decouple) for decouple in (False, True)]
        count = BATCHES.get(name, 8)
        plain, echoes, detuned, both = losses = [
            sampled_loss(circuit, csq.DeviceSampler(device, 0, detuning_hz=rates).twirled(), count)
            for rates in (0, detunings(device))
            for circuit in circuits
        ]
        won.append((detuned - both) / (detuned - plain))
        cost.append(echoes / plain - 1)
        print(f"{f'{name}, n = {n}':<20}", *(f"{x:8.3f}" for x in (*losses, won[-1])), flush=True)
    report("share of the detuning's loss won back, least", min(won), at_least=0.5)
    report("loss added without a detuning, most", max(cost), at_most=0.03)

    device, backend = machine("algiers")
    sampler, gaps = csq.DeviceSampler(device, 0, detuning_hz=detunings(device)), []
    for decouple in (False, True):
        circuit = built(device, 5, None, decouple)
        ours, peer = (
            sampled_loss(circuit, sampler, 1),
            aer_loss(circuit, backend, detunings(device)),
        )
        print(f"algiers, n = 5, detuned, decouple={decouple}: ours {ours:.3f}, Aer {peer:.3f}")
        gaps.append(abs(ours / peer - 1))
    report("our loss against Aer's, largest difference", max(gaps), at_most=0.03)


if __name__ == "__main__":
    main()
