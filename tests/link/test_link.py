import math

import cirq
import numpy as np
import pytest
import stim

import cirq_supercheq as csq
from cirq_supercheq.link.codes import BCH_CODES


@pytest.mark.parametrize("value", [-0.01, 1, 1.5, math.nan, "0.01", None, True])
@pytest.mark.parametrize("name", ["error", "loss"])
def test_chances_outside_the_range(name, value):
    with pytest.raises(csq.InvalidInputError, match=f"{name} must be at least 0 and less than 1"):
        csq.Link(**{name: value})


def test_ways_to_name_a_code():
    for name in ["[[127,43,13]]", "[[127, 43, 13]]", "127,43", (127, 43), [127, 43, 13]]:
        assert csq.Link(code=name) == csq.Link(0.01, 0, False, "[[127,43,13]]")
    assert csq.Link(code=None).code == csq.Link(code="Bare").code == "bare"
    for name in ["127", "[[127,43,11]]", "steane", "", 7]:
        with pytest.raises(csq.InvalidInputError, match=r"Choose auto, bare, or one of \[\[7,1,3"):
            csq.Link(code=name)
    with pytest.raises(csq.InvalidInputError, match="twirl must be True or False"):
        csq.Link(twirl="no")


def test_the_family():
    expected = ["[[63,51,3]]", "[[63,39,5]]", "[[63,27,7]]"]
    expected += [f"[[127,{127 - 14 * t},{2 * t + 1}]]" for t in range(1, 8)]
    expected += [f"[[255,{255 - 16 * t},{2 * t + 1}]]" for t in range(1, 8)]
    assert list(BCH_CODES)[5:] == expected


@pytest.mark.parametrize("name", BCH_CODES)
def test_an_encoded_state_has_every_check_as_a_stabilizer(name):
    code, simulator = BCH_CODES[name], stim.TableauSimulator()
    simulator.do_tableau(stim.Tableau.random(code.capacity), range(code.capacity))
    for op in code.encoder(cirq.LineQubit.range(code.length)):
        {cirq.H: simulator.h, cirq.CX: simulator.cx}[op.gate](*(qubit.x for qubit in op.qubits))
    none = np.zeros(code.length, bool)
    for check in code.classical.checks:
        for xs, zs in ((check, none), (none, check)):
            stabilizer = stim.PauliString.from_numpy(xs=xs, zs=zs)
            assert simulator.peek_observable_expectation(stabilizer) == 1
