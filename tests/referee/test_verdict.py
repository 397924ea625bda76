"""What a verdict says that it cost."""

import pytest

import cirq_supercheq as csq
from tests.machines import Machine


def test_in_all_counts_every_shot_that_the_machine_ran():
    machine, device = Machine(), csq.GenericDevice([(0, 1)])
    verdict = csq.compare(b"same", b"same", error=0.01, sampler=machine, device=device, seed=0)
    assert verdict.qubits_sent < verdict.qubits_sent_in_all == machine.shots * verdict.num_qubits
    assert verdict.summary()["in all"].startswith(f"{verdict.qubits_sent_in_all:,} qubits")
    assert verdict.summary()["fingerprint"].startswith("1 qubit x")
    assert verdict.to_dict()["fine_print"] == verdict.fine_print not in str(verdict)


@pytest.mark.parametrize(
    ("size", "how"), [(1, "by sending the data itself"), (1024, "or 256 if you trust SHA-256")]
)
def test_a_verdict_says_what_bits_would_have_done(size, how):
    data = bytes(size)
    verdict, classical = csq.compare(data, data), csq.compare(data, data, csq.RowColumnProtocol())
    row = verdict.summary()["classically"]
    assert row.startswith(f"{min(classical.qubits_sent, 8 * size):,} bits") and row.endswith(how)
    assert "in all" not in verdict.summary() and "classically" not in classical.summary()


def test_a_count_of_one_has_a_singular_noun():
    assert str(csq.StandardSwapTest().estimate({"0": 1})).endswith(" 1 shot)")
    with pytest.raises(csq.InvalidInputError, match="have 1 bit each"):
        csq.DestructiveSwapTest().estimate({"0": 1})
    with pytest.raises(csq.InconclusiveError, match="with 1 shot the error"):
        csq.PassRates(0.9, 0.6).rule_for(1, 0.01)
    with pytest.raises(csq.TooLargeError, match="Comparing 1 bit with"):
        csq.compare("1", "1", csq.GraphEncoding(), device=csq.DiraqDevice())
