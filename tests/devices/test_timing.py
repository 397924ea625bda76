"""The schedule agrees with the longest paths of a graph, and a detuning with Ramsey's fringe."""

import math

import cirq
import networkx as nx
import numpy as np
import pytest
import sympy

import cirq_supercheq as csq
from tests.machines import QUIET

a, b, c = cirq.LineQubit.range(3)


@pytest.mark.parametrize("seed", range(3))
def test_each_operation_starts_its_longest_chain_before_the_end(seed):
    device = csq.HeavyHexDevice.algiers()
    source = cirq.testing.random_circuit(5, 12, 0.8, random_state=seed)
    compiled = csq.compile_circuit(source, device, from_zero_state=False)
    ops = list(compiled.circuit.all_operations())
    order = nx.DiGraph()
    for i, op in enumerate(ops):
        later = [j for j in range(i + 1, len(ops)) if set(op.qubits) & set(ops[j].qubits)]
        nanos = device.duration(op).total_nanos()
        order.add_weighted_edges_from((j, i, -nanos) for j in [*later, "end"])
    chains = nx.single_source_bellman_ford_path_length(order, "end")
    starts = [slot.start for slot in device.schedule(ops)]
    assert starts == pytest.approx([-chains[i] for i in range(len(ops))])
    assert compiled.duration.total_nanos() == pytest.approx(-min(chains.values()))


def test_a_symbolic_wait_has_no_duration():
    with pytest.raises(csq.InvalidInputError, match="resolve the symbol t"):
        QUIET.circuit_duration(cirq.Circuit(cirq.wait(a, nanos=sympy.Symbol("t"))))


@pytest.mark.parametrize("waiting", [a, b], ids=["told to wait", "kept waiting"])
def test_a_detuned_qubit_turns_while_it_waits(waiting):
    ramsey = [cirq.H(a), cirq.CZ(a, b), cirq.wait(waiting, micros=10), cirq.CZ(a, b), cirq.H(a)]
    noise = csq.DeviceNoise(QUIET, {a: -12_000, c: 500})
    noisy = cirq.Circuit(noise.noisy_moments(cirq.Circuit(ramsey), [a, b]))
    state = cirq.final_density_matrix(noisy, dtype=np.complex128)
    assert state[2, 2].real == pytest.approx(math.sin(math.pi * 0.12) ** 2)


def test_equal_detunings_make_equal_noise():
    assert csq.DeviceNoise(QUIET, {a: 0}) == csq.DeviceNoise(QUIET) != csq.DeviceNoise(QUIET, 1)
    assert "detuning" not in cirq.to_json(csq.DeviceNoise(QUIET))


@pytest.mark.parametrize(
    ("detuning", "message"),
    [(math.nan, "finite"), ({cirq.q(3): 1}, "no working qubit"), ("10kHz", "must be a number")],
)
def test_a_bad_detuning(detuning, message):
    with pytest.raises(csq.InvalidInputError, match=message):
        csq.DeviceNoise(QUIET, detuning)
