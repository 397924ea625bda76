"""Comparisons over links, through the public API."""

import dataclasses

import cirq
import numpy as np
import pytest

import cirq_supercheq as csq
from supercheq_devices import hand_over
from tests.machines import Machine, in_transit
from tests.oracles import assert_binomial, flipped
from tests.sweeps import exhaustive

GRAPH, LINK = csq.GraphEncoding(), csq.Link(0.01)
FILE = np.random.default_rng(0).bytes(2**20)


def test_a_megabyte():
    verdict = csq.compare(FILE, FILE, link=LINK, seed=0)
    assert verdict.equal and verdict.encoding.pauli_proof
    assert (verdict.qubits_sent, verdict.row_column_bits) == (9 * 255, 15_900)
    assert "15,900 bits" in str(verdict) and "[[255,143,15]]" in str(verdict)
    assert "any Pauli noise" in verdict.guarantee and "at most 0.01" in verdict.fine_print
    other = csq.compare(FILE, flipped(FILE, 77), link=LINK, seed=0)
    assert not other.equal and "independent link errors up to 0.01" in other.guarantee


def test_discarded_copies_and_the_twirls_bits_count_as_sent():
    verdict = csq.compare(FILE, FILE, link=csq.Link(0.02, 0.01, twirl=True), seed=0)
    assert verdict.equal and verdict.discarded > 0 and "twirl" in verdict.guarantee
    assert verdict.qubits_sent == 127 * verdict.copies == verdict.classical_bits / 2
    assert verdict.passes <= verdict.copies - verdict.discarded


@pytest.mark.parametrize(
    "encoding", [GRAPH, csq.HypergraphEncoding(3), csq.QuditHypergraphEncoding(4, 3)], ids=str
)
def test_incremental_fingerprints_cross_a_link(encoding):
    file = FILE[:100]
    assert csq.compare(file, file, encoding, link=LINK, seed=0).equal
    assert not csq.compare(file, flipped(file, 3), encoding, link=LINK, seed=0).equal


def test_replicas_and_lengths():
    grouping = csq.group_replicas([b"old", b"new", b"new"], link=LINK, seed=0)
    assert grouping.groups == ((1, 2), (0,)) and grouping.error_bound == pytest.approx(1e-6)
    assert csq.compare(b"", b"", link=LINK).equal and not csq.compare(b"a", b"", link=LINK).equal


def test_many_pairs_share_the_chance_of_no_verdict():
    files = [FILE[:1024]] * 30
    alone = csq.compare(*files[:2], error=1e-6 / 435, link=LINK, seed=0)
    assert (
        csq.group_replicas(files, link=LINK, seed=0).verdicts[0, 1].qubits_sent > alone.qubits_sent
    )


def test_a_twirled_run_is_not_judged_without_its_twirls():
    comparison = csq.Comparison(GRAPH, "101", "101", link=csq.Link(0.001, twirl=True))
    result = comparison.run(seed=0)
    assert comparison.verdict(result).equal
    for read in (comparison.verdict, comparison.estimate):
        with pytest.raises(csq.InvalidInputError, match="needs the record 'twirl'"):
            read(result.histogram(key="referee"))


def test_a_circuit_for_a_hopeless_link_says_that_it_is():
    comparison = csq.Comparison(GRAPH, b"ab", b"ab", link=csq.Link(0.3, code="bare"))
    with pytest.raises(csq.InvalidInputError, match="Pass `repetitions`"):
        comparison.run()
    with pytest.raises(csq.InconclusiveError, match="No number of blocks"):
        comparison.verdict(comparison.run(repetitions=50, seed=0))
    with pytest.raises(csq.TooLargeError, match="Pass fewer"):
        comparison.verdict({0: 1e30})


def test_a_verdict_says_twirled_only_if_it_was():
    options = {
        "noise": csq.PauliNoise(),
        "link": csq.Link(0.001, twirl=True),
        "error": 1e-3,
        "seed": 0,
    }
    for encoding in (csq.HypergraphEncoding(3), csq.HaarEncoding(2)):
        verdict = csq.compare("1", "1", encoding, **options)
        assert verdict.equal and "twirled" not in verdict.link and not verdict.classical_bits


def test_too_few_blocks_say_how_many_are_needed():
    with pytest.raises(csq.InconclusiveError, match=r"Send 9 blocks \(--shots\)"):
        csq.compare(FILE, FILE, link=LINK, shots=2, seed=0)


@pytest.mark.parametrize(
    ("sampler", "link", "file"),
    [
        exhaustive(csq.StimSampler(seed=0), csq.Link(0.01, 0.01), "1011" * 10),
        (csq.StimSampler(seed=0), csq.Link(0.01, twirl=True, code=(31, 21)), "1011" * 2),
        (cirq.Simulator(seed=0), csq.Link(0.02), "101"),
    ],
)
def test_the_real_circuits_run_on_a_sampler(sampler, link, file):
    for other, truth in ((file, True), ("0" + file[1:], False)):
        verdict = csq.compare(file, other, sampler=sampler, link=link, error=1e-4, seed=0)
        assert verdict.equal == truth and type(sampler).__name__ in verdict.method
        assert ("blind to the twirl" in verdict.fine_print) == link.twirl


def test_a_run_has_the_links_errors_and_losses():
    comparison = csq.Comparison(GRAPH, "1" * 21, "1" * 21, link=csq.Link(0.02, code="bare"))
    # Nearly every error leaves the two states orthogonal.
    passing = comparison.estimate(comparison.run(repetitions=20_000, seed=0)).pass_rate
    assert passing == pytest.approx((1 + (1 - 0.02) ** 14) / 2, abs=0.01)
    lossy = csq.Comparison(GRAPH, "1" * 21, "1" * 21, link=csq.Link(0, 0.02, code="bare"))
    estimate = lossy.estimate(lossy.run(repetitions=20_000, seed=0))
    assert estimate.fidelity == 1
    assert_binomial(estimate.shots, 20_000, 0.98**14)


def test_a_twirl_removes_a_false_equal_from_noise_that_is_not_pauli():
    """A link that resets every qubit makes any two fingerprints alike."""
    damping = Machine(edit=in_transit(cirq.amplitude_damp(1)))
    plain, twirled = (
        csq.Comparison(GRAPH, "0", "1", link=csq.Link(0, twirl=twirl, code="bare"))
        for twirl in (False, True)
    )
    assert plain.estimate(plain.run(damping, 150)).pass_rate == 1
    with pytest.raises(csq.InconclusiveError, match="Pauli noise leaves random"):
        plain.verdict(plain.run(damping, 150))
    result = twirled.run(damping, 150, seed=0)
    assert_binomial(round(150 * twirled.estimate(result).pass_rate), 150, 0.625)


def test_the_verdict_notices_a_worse_link():
    def comparison(b, **figures):
        link = csq.Link(code="[[63,27,7]]", **figures)
        return csq.Comparison(GRAPH, "1" * 100, b, link=link)

    equal, distinct = "1" * 100, "0" * 100
    result = comparison(equal, error=0.015).run(repetitions=200, seed=0)
    verdict = comparison(equal, error=0.005).verdict(result)
    assert (
        verdict.equal and "worse than stated: it shows an error of about 0.01" in verdict.evidence
    )
    assert not comparison(equal, error=0.015).verdict(result).evidence
    result = comparison(distinct, error=0.005, loss=0.02).run(repetitions=200, seed=0)
    with pytest.raises(
        csq.InconclusiveError, match=r"a loss of about 0\.0.*State the link as it is"
    ):
        comparison(distinct, error=0.005).verdict(result)


def test_counts_with_lost_qubits_are_decoded():
    comparison = csq.Comparison(GRAPH, "101", "101", link=csq.Link(0, 0.05, code="[[15,7,3]]"))
    rows = csq.StimSampler(seed=0).run(comparison.circuit, repetitions=40).measurements["referee"]
    rows[:, [4, 15 + 9]] = 2
    counts = {"".join(map(str, row)): 1 for row in rows}
    assert (
        comparison.estimate(counts).pass_rate == 1 and len(comparison.outcomes(counts).bits) == 80
    )
    with pytest.raises(csq.InvalidInputError, match="whole shots"):
        comparison.verdict(dict.fromkeys(counts, 1.5))


def test_on_a_device_the_noise_strikes_the_sent_qubits_at_the_hand_over():
    device, seen = csq.HeavyHexDevice.algiers(), []
    comparison = csq.Comparison(GRAPH, "101", "101", device=device, link=csq.Link(0.1))
    result = comparison.run(Machine(device.sampler(0), lambda c: seen.append(c) or c), 20_000)
    in_transit = seen[0][hand_over.position(seen[0]) - 1]
    assert in_transit.qubits == set(comparison.compiled.initial_mapping.values())
    alone = csq.Comparison(GRAPH, "101", "101", device=device)
    bias = alone.estimate(alone.run(repetitions=20_000, seed=0)).fidelity
    link = csq.Comparison(GRAPH, "101", "101", link=csq.Link(0.1, code="bare"))
    bias *= link.estimate(link.run(repetitions=20_000, seed=0)).fidelity
    assert comparison.estimate(result).fidelity == pytest.approx(bias, abs=0.04)


@pytest.mark.parametrize(
    ("options", "link"),
    [
        ({"device": csq.SqaleDevice(2, 4)}, csq.Link(0.01, 0.01)),
        ({"noise": csq.PauliNoise(1e-4, 1e-4, 1e-4)}, csq.Link(0.01, code="[[15,7,3]]")),
        ({"noise": csq.PauliNoise()}, csq.Link(0.01, twirl=True)),
    ],
)
def test_a_noisy_machine_is_judged_by_its_self_tests(options, link):
    verdict = csq.compare("101", "101", link=link, error=1e-3, seed=0, **options)
    assert verdict.equal and verdict.calibration_copies and "classically" in str(verdict)
    assert verdict.qubits_sent == verdict.copies * (3 if link.code == "auto" else 15)
    assert verdict.classical_bits == 2 * verdict.qubits_sent or not link.twirl
    assert not csq.compare("101", "100", link=link, error=1e-3, seed=0, **options).equal


@pytest.mark.filterwarnings("ignore:A verdict is unlikely")
def test_a_machine_that_reports_only_zeros_never_gets_equal():
    stuck = Machine(misread=lambda bits, *_: 0 * bits)
    with pytest.raises(csq.InconclusiveError):
        csq.compare("101", "100", GRAPH, seed=0, sampler=stuck, link=LINK, shots=1)
    comparison = csq.Comparison(GRAPH, "101", "100", link=LINK)
    with pytest.raises(csq.InconclusiveError, match="leaves random"):
        comparison.verdict(cirq.ZerosSampler().run(comparison.circuit, repetitions=50))


@dataclasses.dataclass(frozen=True)
class Derived(csq.CodeEncoding):
    pass


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"link": 0.01}, "such as Link"),
        ({"link": csq.Link(0.2)}, "too noisy.*Over a link with error 0.05, CodeEncoding"),
        exhaustive({"link": csq.Link(0.999, 0.999)}, "too noisy.*Over a link with"),
        ({"link": csq.Link(0.04, code="bare")}, r"with no code.*Over this link.*\[\[127,43,13"),
        ({"encoding": GRAPH}, "as GraphEncoding.*leave the encoding and the code"),
        ({"encoding": csq.CodeEncoding()}, r"no bound over a link.*pauli_proof=True"),
        ({"encoding": csq.HaarEncoding()}, "no bound over a link"),
        ({"encoding": Derived(pauli_proof=True)}, "no bound over a link"),
        ({"encoding": csq.RowColumnProtocol()}, "classical.*link"),
        ({"test": csq.CrossCheckTest()}, "destructive SWAP test.*Leave out the test"),
        ({"link": csq.Link(code=(15, 7))}, "too small.*Leave the code"),
        ({"link": csq.Link(code=(127, 43)), "noise": csq.PauliNoise()}, "Leave the code"),
        ({"inconclusive": 0}, "inconclusive must be a probability"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(csq.SupercheqError, match=message):
        csq.compare(FILE, FILE, **{"link": LINK} | options)
