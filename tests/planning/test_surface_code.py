import math

import pymatching
import pytest
import stim

import cirq_supercheq as csq
from cirq_supercheq.planning.surface_code import lay_out, step_error
from tests.sweeps import sweep


def measured_step_error(physical_error, distance, shots):
    """Returns the share of shots with a logical X error plus that with a Z error, in d rounds."""
    failures = 0
    for basis in "xz":
        circuit = stim.Circuit.generated(
            f"surface_code:rotated_memory_{basis}",
            distance=distance,
            rounds=distance,
            after_clifford_depolarization=physical_error,
            before_round_data_depolarization=physical_error,
            before_measure_flip_probability=physical_error,
            after_reset_flip_probability=physical_error,
        )
        decoder = pymatching.Matching(circuit.detector_error_model(decompose_errors=True))
        sampler = circuit.compile_detector_sampler(seed=0)
        syndromes, flips = sampler.sample(shots, separate_observables=True, bit_packed=True)
        failures += (decoder.decode_batch(syndromes, bit_packed_shots=True) != flips).sum()
    return failures / shots


@pytest.mark.parametrize(
    ("physical_error", "distance"),
    [(1e-3, 3), (3e-3, 3), (3e-3, 5), *sweep([(1e-3, 5), (3e-3, 7)])],
)
def test_logical_error_rates_against_stim_and_pymatching(physical_error, distance):
    modelled = step_error(physical_error, distance)
    measured = measured_step_error(physical_error, distance, shots=round(150 / modelled))
    assert modelled / 3 < measured < modelled


def test_the_layout_of_an_example_from_microsofts_resource_estimator():
    """Its report: distance 21, 196.69k qubits for data, and 18 factories of 33.32k."""

    def their_rate(distance):
        return 0.03 * 0.1 ** ((distance + 1) / 2)

    layout = lay_out(97, 3_750_000, 4_700_000, 3.33e-4, 1e-3, their_rate)
    assert layout == (21, 196_686, 18 * 33_320)


def test_a_graph_worked_out_by_hand():
    machine = csq.plan("1MiB", physical_error=1e-3).surface_code["graph+cross-check"]
    tiles, steps = 2 * 4097 + math.ceil(math.sqrt(8 * 4097)) + 1, 1 + 2 * 4096
    # Any tile may fail in any step of a copy's 4,096 rows, and 12 copies share the error.
    assert 29 * 0.1**16 * tiles * steps > 0.5e-6 / 12 > 31 * 0.1**17 * tiles * steps
    assert (machine.distance, machine.factory_qubits) == (31, 0)
    assert (machine.physical_qubits, machine.link_qubits) == (tiles * 2 * 31**2, 12 * 4097)
    assert machine.prepare_seconds == pytest.approx(12 * steps * 31 * 400e-9)
    assert machine.update_seconds == pytest.approx(12 * 2 * 31 * 400e-9)


def test_better_gates_need_less_and_toffolis_need_factories():
    good, poor = (csq.plan("1MiB", physical_error=p).surface_code for p in (1e-4, 1e-3))
    assert all(good[name].physical_qubits < poor[name].physical_qubits for name in poor)
    assert [name for name in poor if poor[name].factory_qubits] == ["code", "hypergraph", "qudit"]
    assert csq.plan("1MiB").surface_code == {}


@pytest.mark.parametrize(
    ("physical_error", "message"),
    [(0.01, "threshold.*such as 1e-3"), (0.3, "threshold"), (0, "between"), (math.nan, "between")],
)
def test_bad_physical_errors(physical_error, message):
    with pytest.raises(csq.InvalidInputError, match=message):
        csq.plan(8, physical_error=physical_error)


def test_an_error_beyond_the_model():
    with pytest.raises(csq.InvalidInputError, match="Use 1e-100 or more"):
        csq.plan(8, error=1e-300, physical_error=1e-3)
