"""Our gates and values behave as Cirq's own do."""

import inspect
import math

import cirq
import cirq_google
import pytest

import cirq_supercheq as csq
from cirq_supercheq.foundation.serialization import JsonValue
from cirq_supercheq.foundation.values import Value
from tests.released import samples

SETUP = "import cirq, cirq_google\nimport cirq_superstaq as css\nimport cirq_supercheq as csq"
VALUES = [
    *samples.values(),
    csq.ThermalNoise(math.inf, math.inf),
    csq.HeavyHexDevice.algiers(),
    csq.GenericDevice([(0, 1), (1, 2)]),
    csq.CirqDevice(cirq_google.Sycamore, two_qubit_error=0.01, t1_ns={cirq.q(5, 5): 2e4}),
    csq.DeviceNoise(csq.DiraqDevice(), detuning_hz={cirq.q(1): 1e4}),
    csq.BrickworkEncoding(3, 2).gate(b"file"),
    csq.HypergraphEncoding(3).gate("1011"),
    csq.CrossCheckTest(),
    csq.CzRowGate(0),
    csq.CzRowGate(3),
    csq.CodeEncoding().circuit_counts(100, 10),
    csq.CodeEncoding(pauli_proof=True, field_bits=21),
    csq.Link(0.02, 0.01, twirl=True, code=(127, 43)),
    csq.compare(b"same", b"same", link=csq.Link(), seed=0),
    csq.QuditHypergraphEncoding(),
    csq.QuditHypergraphEncoding(2, 2).gate("10"),
    csq.QuditHyperedgeGate(2, 3, 5),
    csq.QuditHyperedgeGate(3, 2, 3),
    csq.compare(b"same", b"same"),
    csq.compare(b"same", b"same", csq.Sha256Protocol()),
    csq.Estimate(0.5, 0.4, 0.6, 0.95, 100, overlap=0.5 + 0.5j),
    csq.Tally(3, 4),
    csq.PassRates(0.9, 0.6),
    csq.PassRates(0.9, 0.6).rule(0.01),
    csq.plan(100),
    csq.plan(100, link=csq.Link()),
    csq.plan(100).break_even,
    csq.plan(100)["graph+cross-check"],
    csq.plan(100, physical_error=1e-3).surface_code["qudit"],
    csq.design_depth(num_bits=100),
    csq.group_replicas([b"old", b"new", b"new"], seed=0),
    csq.first_divergence(csq.GraphEncoding(), "101", [0], [1], seed=0),
]


def name_of_class(value):
    return type(value).__name__


def test_every_public_value_is_tried():
    classes = [value for name in csq.__all__ if inspect.isclass(value := getattr(csq, name))]
    concrete = {cls for cls in classes if issubclass(cls, Value) and not inspect.isabstract(cls)}
    assert concrete == {type(value) for value in VALUES}


@pytest.mark.parametrize("value", VALUES, ids=name_of_class)
def test_the_repr_rebuilds_it(value):
    assert repr(value).startswith("csq.") and "csq." not in str(value)
    cirq.testing.assert_equivalent_repr(value, setup_code=SETUP)


@pytest.mark.parametrize("gate", [v for v in VALUES if isinstance(v, cirq.Gate)], ids=str)
def test_gates_implement_consistent_protocols(gate):
    cirq.testing.assert_implements_consistent_protocols(gate, setup_code=SETUP)


@pytest.mark.parametrize(
    "value", [v for v in VALUES if isinstance(v, JsonValue)], ids=name_of_class
)
def test_cirq_json(value):
    cirq.testing.assert_json_roundtrip_works(value)


def test_printed_output_keeps_the_short_names():
    verdict = csq.compare("101", "101", csq.GraphEncoding())
    assert verdict.to_dict()["encoding"] == verdict.summary()["encoding"] == "GraphEncoding()"
    noise = csq.DeviceNoise(csq.SqaleDevice(2, 2))
    assert str(noise) == "DeviceNoise(device=SqaleDevice(rows=2, cols=2, control_radius=1.0))"
