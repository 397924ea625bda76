"""A verdict's short guarantee names each assumption of that verdict, and none of the other's."""

import dataclasses

import pytest

import cirq_supercheq as csq
from cirq_supercheq.experiment.account import Gates, Noise, NoiseAccount, Twirl
from cirq_supercheq.referee.guarantee import Guarantee
from tests.experiment.rules import test_controls, test_decoys

UNTWIRLED, TWIRLED = test_controls.UNTWIRLED, test_controls.TWIRLED
PAULI = NoiseAccount(noise=Noise.PAULI, gates=Gates.CLIFFORD, is_checked=True)


class Unproven(csq.GraphEncoding):
    guarantee = "assumed by its author"
    bound_survives_pauli_noise = True


def known(**changes):
    return dataclasses.replace(UNTWIRLED, **{"account": PAULI} | changes)


@pytest.mark.parametrize(
    ("experiment", "line"),
    [
        (known(), "proven"),
        (known(bias_factor=0.9), "assumes the calibrated readout errors"),
        (known(encoding=Unproven()), "assumed by its author"),
        (
            known(account=dataclasses.replace(PAULI, is_checked=False)),
            "assumes the sampler that an earlier release recorded",
        ),
        (UNTWIRLED, "assumes that the noise is Pauli"),
        (TWIRLED, "proven for any noise that does not depend on the twirl"),
        (
            dataclasses.replace(TWIRLED, account=NoiseAccount(twirl=Twirl.GATES_ONLY)),
            "proven for any noise that does not depend on the twirl; assumes Pauli noise outside "
            "the gates",
        ),
        (
            dataclasses.replace(UNTWIRLED, shots=1001),
            "assumes that the noise is Pauli; assumes that shots went missing at random",
        ),
    ],
)
def test_a_threshold_names_the_assumptions_of_the_verdict_that_it_gives(experiment, line):
    equal, different = (test_controls.judged(experiment, n, 990, 990) for n in (990, 560))
    assert (equal.equal, equal.guarantee) == (True, line)
    assert not different.equal
    assert different.guarantee == "assumes that shots are independent and the noise does not drift"
    for verdict in (equal, different):
        assert '"Equal"' in verdict.fine_print and '"Different"' in verdict.fine_print


@pytest.mark.parametrize("passes", [900, 500])
@pytest.mark.parametrize(
    ("changes", "condition"),
    [
        ({"account": PAULI}, ""),
        ({}, ", if each circuit ran once and in order"),
        (
            {"shares_codebooks": True},
            ", if the circuits ran in order and a repeat is like a first run",
        ),
    ],
)
def test_both_verdicts_among_decoys_name_the_hash(changes, condition, passes):
    experiment = dataclasses.replace(test_decoys.EXPERIMENT, **changes)
    tallies = test_decoys.with_passes(experiment, passes, 900, 500)
    verdict = experiment.verdict(tallies, 0.05, "by hand")
    assert verdict.equal == (passes == 900)
    assert verdict.guarantee == f"assumed from the SHAKE-256 hash{condition}"
    assert "in 3 of them at once" in verdict.fine_print and "saves nothing" in verdict.fine_print


def test_a_sum_keeps_each_assumption_once_and_is_proven_only_without_any():
    proven, drift = Guarantee("proven", "It is."), Guarantee("assumes no drift", "One. Two.")
    assert proven + proven == proven + Guarantee() == proven
    assert proven + drift + drift == Guarantee("assumes no drift", "It is. One. Two.")
    assert (drift + Guarantee("assumes no noise")).line == "assumes no drift; assumes no noise"
    assert (Guarantee("up to 0.1") + Guarantee("up to 0.2")).line == "up to 0.1; up to 0.2"
