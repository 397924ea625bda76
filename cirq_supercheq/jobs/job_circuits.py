"""Which circuits a job runs, and building them one at a time."""

import functools
from collections.abc import Sequence
from typing import Any

import cirq
import cirq_superstaq as css

from cirq_supercheq.experiment.account import NoiseAccount, Twirl
from cirq_supercheq.experiment.accounting import with_circuits
from cirq_supercheq.experiment.circuits import Runnable, TrialCircuits
from cirq_supercheq.experiment.experiment import (
    Altered,
    Experiment,
    Trial,
    pair_name,
    tested_files,
)
from cirq_supercheq.experiment.rules.decoys import DecoyExperiment
from cirq_supercheq.experiment.rules.threshold import ThresholdExperiment
from cirq_supercheq.foundation.bits import Bits
from cirq_supercheq.jobs.job_file import Record, Request
from cirq_supercheq.jobs.known_answers import answer_circuit, answer_width, draw_answer
from cirq_supercheq.referee.outcomes import KEY, reported_bits
from cirq_supercheq.referee.swap import DestructiveSwapTest, SwapTest
from supercheq_devices import hand_over
from supercheq_devices.device import CalibratedDevice


def probe_name(i: int) -> str:
    """Returns the name of the known-answer circuit that is run with those of file `i`."""
    return f"probe_{i}"


def experiment_of(record: Record) -> Experiment:
    """Returns a job's experiment, with the circuits that its format version planned."""
    request, is_current = record.request, record.planned_in >= 3
    gives_verdicts = isinstance(request.test, SwapTest)
    shared: dict[str, Any] = {
        "encoding": request.encoding,
        # A test that gives only fidelities runs the same pairs as one that gives verdicts.
        "test": request.test if gives_verdicts else DestructiveSwapTest(),
        "lengths": tuple(request.num_bits),
        "shots": request.shots,
        "seed": record.seed,
        "account": record.account,
    }
    if record.decoys:
        return DecoyExperiment(
            **shared, rounds=record.codebooks, decoys=record.decoys, shares_codebooks=not is_current
        )
    return ThresholdExperiment(
        **shared, rounds=request.twirls, has_controls=is_current and gives_verdicts
    )


def comparisons(experiment: Experiment) -> dict[str, Trial]:
    """Returns a job's circuits that run the referee's test, in the order in which they run.

    Each file is compared with itself even among decoys, for the diagonal of the fidelity matrix.
    """
    trials, controls = experiment.trials(), experiment.controls()
    if isinstance(experiment, DecoyExperiment):
        files = tested_files(experiment.lengths)
        return {pair_name(i, i): experiment.self_test(i) for i in files} | trials
    if experiment.rounds > 1:
        return trials
    # This rule gains nothing from a random order, so the first pairs are settled first.
    names = (pair_name(i, j) for j in range(len(experiment.lengths)) for i in range(j, -1, -1))
    return {name: trials[name] for name in names if name in trials} | controls


def circuit_names(experiment: Experiment) -> list[str]:
    """Returns all of a job's circuits in order, each file's probe before its first comparison."""
    probes = {pair_name(i, i): [probe_name(i)] for i in tested_files(experiment.lengths)}
    return [name for last in comparisons(experiment) for name in (*probes.get(last, ()), last)]


def self_comparisons(record: Record) -> list[str]:
    """Returns the job's circuits that compare a file with itself, and so pass but for noise."""
    trials = comparisons(experiment_of(record))
    return [name for name, trial in trials.items() if trial.alice == trial.bob]


def version_1_probes(record: Record) -> dict[str, Trial]:
    """Returns the probes of a job of version 1: each file against itself with one bit flipped."""
    files = tested_files(record.request.num_bits) if record.planned_in == 1 else []
    return {probe_name(i): Trial(Altered(i), i) if i % 2 else Trial(i, Altered(i)) for i in files}


def known_answers(request: Request, device: CalibratedDevice | None) -> dict[str, str]:
    """Returns the outcome of each probe of a new job. It follows from the files and the request."""
    answers = {}
    for i in tested_files(request.num_bits):
        width = request.test.width(request.encoding.qubits_needed(request.num_bits[i]))
        answers[probe_name(i)] = draw_answer(f"{i} {request!r}", answer_width(width, device))
    return answers


class CircuitBuilder:
    """Builds a job's circuits on demand, so that memory holds a batch or two and never all."""

    def __init__(
        self, record: Record, files: Sequence[Bits], device: CalibratedDevice | None
    ) -> None:
        self._request, self._answers, self.device = record.request, record.answers, device
        self._trials = comparisons(experiment_of(record)) | version_1_probes(record)
        # An earlier job keeps its pulses and its twirls, even those that our samplers average over,
        # so that its pairs and its self-tests stay the same circuits.
        self._is_current = record.planned_in >= 3
        self._circuits = TrialCircuits(
            self._request.encoding,
            self._request.test,
            files,
            device,
            in_clifford_gates=self._is_current and self._request.twirls == 1,
            twirl_covers=Twirl.WHOLE if self._is_current else Twirl.GATES_ONLY,
        )
        # A batch that times out is sent again in halves, and should not be compiled again.
        self.build = functools.lru_cache(maxsize=64)(self._build)

    def account_on(self, machine: NoiseAccount) -> NoiseAccount:
        """Returns the account of a machine that runs these circuits."""
        twirl = next((trial.twirl for trial in self._trials.values()), None)
        return with_circuits(machine, self._circuits, twirl)

    def _build(self, name: str) -> Runnable:
        device, target = self.device, self._request.target
        if name in self._answers:
            built = Runnable(*answer_circuit(self._answers[name], device))
        else:
            built = self._circuits.runnable(self._trials[name])
        if target is None and self._is_current:
            return built
        if target is None:
            return built._replace(circuit=hand_over.unmarked(built.circuit))
        if device is None:
            return built._replace(circuit=_fenced(built.circuit))
        return _measured_in_order(built, device.superstaq_spectators(target))


def _fenced(circuit: cirq.Circuit) -> cirq.Circuit:
    """Returns the circuit with a barrier at its hand-over, for Superstaq's compiler to respect."""
    senders, referee = hand_over.split(circuit)
    if not senders:
        return circuit
    return hand_over.join(
        senders, cirq.Circuit(css.barrier(*sorted(senders.all_qubits()))) + referee
    )


def _measured_in_order(built: Runnable, spectators: Sequence[cirq.Qid]) -> Runnable:
    """Returns the circuit with one last measurement of sorted qubits, `spectators` among them.

    A service may list a verbatim circuit's bits by measurement or by qubit. Then the two agree.
    """
    measurements = list(built.circuit.findall_operations_with_gate_type(cirq.MeasurementGate))
    qubit_of = {
        (gate.key, index): qubit
        for _, op, gate in measurements
        for index, qubit in enumerate(op.qubits)
    }
    inverted = {
        qubit
        for _, op, gate in measurements
        for qubit, invert in zip(op.qubits, gate.full_invert_mask(), strict=True)
        if invert
    }
    qubits = sorted({*qubit_of.values(), *spectators})
    mask = tuple(qubit in inverted for qubit in qubits) if inverted else ()
    circuit = built.circuit.copy()
    circuit.batch_remove([(moment, op) for moment, op, _ in measurements])
    circuit.append(cirq.Moment(cirq.measure(*qubits, key=KEY, invert_mask=mask)))
    positions = [qubits.index(qubit_of[bit]) for bit in reported_bits(built.circuit)]
    decoding = built.decoding.moved(positions, len(qubits))
    return built._replace(circuit=cirq.drop_empty_moments(circuit), decoding=decoding)
