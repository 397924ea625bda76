"""Samplers that stand for machines, most of which misbehave."""

import itertools

import cirq
import cirq_superstaq as css
import numpy as np

import cirq_supercheq as csq

# A line of three qubits whose gates take time, but have no errors.
QUIET = csq.GenericDevice(
    [(0, 1), (1, 2)], 0, one_qubit_error=0, readout_error=0, t1_ns=1e15, t2_ns=1e15
)


class Machine(cirq.Sampler):
    """Hides what it runs on, as a machine does, and counts its shots.

    `edit` rewrites each circuit before it runs, and `misread` its rows of bits afterwards. That
    also gets a generator, and the number of circuits that ran before.
    """

    def __init__(self, inner=None, edit=lambda circuit: circuit, misread=lambda bits, *_: bits):
        self._inner = inner or csq.NoisySampler(cirq.NO_NOISE, seed=0)
        self._edit, self._misread = edit, misread
        self._rng, self._circuits, self.shots = np.random.default_rng(1), itertools.count(), 0

    def run_sweep(self, program, params, repetitions=1):
        self.shots += repetitions
        [result] = self._inner.run_sweep(self._edit(program), params, repetitions)
        return [misread_result(result, self._misread, self._rng, next(self._circuits))]


def misread_result(result, misread, rng, time=0):
    measured = {key: misread(bits, rng, time) for key, bits in result.measurements.items()}
    return cirq.ResultDict(params=result.params, measurements=measured)


def flipping(chance_at):
    """Returns a `misread` that flips each bit, with a chance that depends on the time."""
    return lambda bits, rng, time: bits ^ (rng.random(bits.shape) < chance_at(time))


def decaying(bits, rng, time):
    return bits * (rng.random(bits.shape) > 0.6)


def in_transit(*gates):
    """Returns an `edit` that applies the gates, one for each qubit in turn, at the hand-over."""

    def edit(circuit):
        qubits = sorted(circuit.all_qubits())
        alice = set(qubits[: len(qubits) // 2])
        barriers = circuit.findall_operations(lambda op: isinstance(op.gate, css.Barrier))
        joint = circuit.findall_operations(lambda op: len({q in alice for q in op.qubits}) > 1)
        index, _ = next(itertools.chain(barriers, joint), (0, None))
        noise = cirq.Moment(gate.on(q) for gate, q in zip(itertools.cycle(gates), qubits))
        return circuit[:index] + noise + circuit[index:]

    return edit


def at_the_start(gate):
    """Returns an `edit` that applies a gate to every second qubit, before all others."""
    return lambda circuit: cirq.Moment(gate.on_each(sorted(circuit.all_qubits())[1::2])) + circuit


class WorseOnRepeats(cirq.Sampler):
    def __init__(self):
        self._seen, self._fresh = set(), Machine(misread=flipping(lambda _: 0.005))
        self._stale = Machine(misread=flipping(lambda _: 0.08))

    def run_sweep(self, program, params, repetitions=1):
        machine = self._stale if program.freeze() in self._seen else self._fresh
        self._seen.add(program.freeze())
        return machine.run_sweep(program, params, repetitions)


def with_decaying_readout(base):
    class Decaying(base):
        def run_sweep(self, program, params, repetitions=1):
            [result] = super().run_sweep(program, params, repetitions)
            return [misread_result(result, decaying, np.random.default_rng(repetitions))]

    return Decaying


class DampingPauliNoise(csq.PauliNoise):
    """Adds a channel that it does not tag as noise."""

    def noisy_operation(self, operation):
        damping = [] if cirq.is_measurement(operation) else operation.qubits
        return [super().noisy_operation(operation), cirq.amplitude_damp(0.5).on_each(damping)]
