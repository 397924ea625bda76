"""Building a job's circuits one at a time."""

import dataclasses
import functools
from collections.abc import Sequence

import cirq
import cirq_superstaq as css

from cirq_supercheq.experiment.account import NoiseAccount, Twirl, can_bound_under_noise
from cirq_supercheq.experiment.accounting import with_circuits
from cirq_supercheq.experiment.bench import Bench
from cirq_supercheq.experiment.circuits import Runnable, TrialCircuits
from cirq_supercheq.experiment.experiment import Trial, pair_name, tested_files
from cirq_supercheq.experiment.twirling import has_only_clifford_gates
from cirq_supercheq.foundation.bits import Bits
from cirq_supercheq.jobs.job_file import Extension, JobFile, Record, look_number
from cirq_supercheq.jobs.known_answers import answer_circuit, answer_width, draw_answer
from cirq_supercheq.jobs.looks import look_of, looks_of, probe_name, version_1_probes
from cirq_supercheq.referee.outcomes import KEY, reported_bits
from supercheq_compiler.decoupling import in_native_waits
from supercheq_devices import hand_over
from supercheq_devices.device import CalibratedDevice


def known_answers(record: Record, device: CalibratedDevice | None) -> dict[str, str]:
    """Returns the outcome of each probe of a new job: a hash of all that defines its circuits."""
    request, answers = record.request, {}
    seed = record.seed if record.decoys or request.twirls > 1 else ""
    for i in tested_files(request.num_bits):
        width = request.test.width(request.encoding.qubits_needed(request.num_bits[i]))
        answers[probe_name(i)] = draw_answer(f"{i} {request!r}{seed}", answer_width(width, device))
    return answers


class CircuitBuilder:
    """Builds a job's circuits on demand, so that memory holds a batch or two and never all.

    Attributes:
        device: The hardware that they are compiled for, if any.
        num_qubits: The qubits in a comparison of the longest files.
        num_operations: Roughly the operations in such a comparison.
    """

    def __init__(
        self, file: JobFile, files: Sequence[Bits], device: CalibratedDevice | None
    ) -> None:
        self._file, self.device, record = file, device, file.record
        self._request = record.request
        self._trials = looks_of(record)[0].comparisons() | version_1_probes(record)
        # A job that an earlier release planned is compiled and twirled as that release did. Its
        # verdicts need a pair of equal files and their self-tests to be the same circuit.
        self._is_current = record.planned_in >= 3
        self._circuits = TrialCircuits(
            self._request.encoding,
            self._request.test,
            files,
            device,
            # Only a compiler turns Clifford gates into others, and the check reads every file.
            in_clifford_gates=self._is_current and self._request.twirls == 1 and device is not None,
            twirl_covers=Twirl.WHOLE if self._is_current else Twirl.GATES_ONLY,
            decouple=self._request.decouple,
        )
        # A batch that times out is sent again in halves, and should not be compiled again.
        self._built = functools.lru_cache(maxsize=64)(self._build)
        self._trials_of = functools.lru_cache(maxsize=1)(self._extension_trials)
        # The largest circuit is built now, so that a job that does not fit is refused at once.
        self._largest, most_gates = cirq.Circuit(), 0
        if tested := tested_files(self._request.num_bits):
            longest = max(tested, key=self._request.num_bits.__getitem__)
            self._largest = self.build(pair_name(longest, longest)).circuit
            most_gates = self._request.encoding.gates_needed(self._request.num_bits[longest])
        self.num_qubits = cirq.num_qubits(self._largest)
        # That file may be mostly zeros. Two typical files take half of the most gates each.
        self.num_operations = max(sum(map(len, self._largest)), most_gates)

    def build(self, name: str) -> Runnable:
        """Returns one circuit, which may belong to an extension that has been added meanwhile."""
        record, number = self._file.record, look_number(name)
        if name in record.answers:
            return self._built(record.answers[name])
        if number == 1:
            return self._built(self._trials[name])
        # An extension that has not begun may be planned anew, so the cache's key has its plan.
        plan = record.extensions[number - 2].model_dump_json()
        return self._built(self._trials_of(number, plan)[name])

    def account_on(self, machine: NoiseAccount) -> NoiseAccount:
        """Returns a machine's account of the noise, with the gates and twirl of these circuits."""
        twirl = next((trial.twirl for trial in self._trials.values()), None)
        return with_circuits(machine, self._circuits, twirl)

    def seconds_to_simulate(self, bench: Bench) -> float:
        """Returns roughly how long our simulator takes for a circuit of the longest files."""
        request, experiment = self._request, looks_of(self._file.record)[-1].experiment
        longest = max(experiment.lengths[i] for i in tested_files(experiment.lengths))
        only_longest = tuple(length if length == longest else 0 for length in experiment.lengths)
        # `account_on` knows this for certain, but builds a circuit for every file to find out.
        is_twirled = (
            bench.account.twirls_each_shot
            and can_bound_under_noise(request.encoding, request.test)
            and has_only_clifford_gates(self._largest)
        )
        account = dataclasses.replace(bench.account, twirls_each_shot=is_twirled)
        experiment = dataclasses.replace(experiment, lengths=only_longest, account=account)
        return bench.seconds_per_circuit(experiment, self._circuits)

    def _extension_trials(self, number: int, plan: str) -> dict[str, Trial]:
        return look_of(self._file.record, number, Extension.model_validate_json(plan)).comparisons()

    def _build(self, answer_or_trial: str | Trial) -> Runnable:
        device, target = self.device, self._request.target
        if isinstance(answer_or_trial, str):
            built = Runnable(*answer_circuit(answer_or_trial, device))
        else:
            built = self._circuits.runnable(answer_or_trial)
        if target is None and self._is_current:
            return built
        if target is None:
            return built._replace(circuit=hand_over.unmarked(built.circuit))
        if device is None:
            return built._replace(circuit=_with_barrier(built.circuit))
        built = built._replace(circuit=in_native_waits(built.circuit, device))
        return _measured_in_order(built, device.superstaq_spectators(target))


def _with_barrier(circuit: cirq.Circuit) -> cirq.Circuit:
    """Returns the circuit with a barrier at its hand-over, for Superstaq's compiler to respect."""
    senders, referee = hand_over.split(circuit)
    if not senders:
        return circuit
    return hand_over.join(
        senders, cirq.Circuit(css.barrier(*sorted(senders.all_qubits()))) + referee
    )


def _measured_in_order(built: Runnable, spectators: Sequence[cirq.Qid]) -> Runnable:
    """Returns the circuit with one last measurement of sorted qubits, `spectators` among them.

    A service may list a verbatim circuit's bits by measurement or by qubit. With one sorted
    measurement, the two orders are the same.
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
