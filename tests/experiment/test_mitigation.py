import dataclasses

import pytest

import cirq_supercheq as csq
from cirq_supercheq.referee.outcomes import KEY

GRAPH = csq.GraphEncoding()


@dataclasses.dataclass(frozen=True)
class BlurredSqale(csq.SqaleDevice):
    misread: tuple[float, float] = (0.02, 0.1)

    def readout_errors(self, qubit):
        return tuple(chance * (1 + qubit.col) / 2 for chance in self.misread)


@dataclasses.dataclass(frozen=True)
class BlurredDiraq(csq.DiraqDevice):
    misread: tuple[float, float] = (0.02, 0.1)

    def readout_errors(self, qubit):
        return self.misread


@pytest.mark.parametrize(
    ("device", "test", "other"),
    [
        (BlurredSqale(2, 3), csq.DestructiveSwapTest(), "1"),
        (BlurredSqale(2, 3), csq.DestructiveSwapTest(), "0"),
        (BlurredSqale(2, 3, misread=(0.2, 0.04)), csq.StandardSwapTest(), "1"),
        (BlurredDiraq(4), csq.DestructiveSwapTest(), "1"),
    ],
)
def test_mitigation_recovers_what_a_perfect_readout_sees(device, test, other):
    comparison = csq.Comparison(GRAPH, "1", other, test, device)
    sharp, blurred = (
        chip.sampler(seed=0).run(comparison.circuit, repetitions=200_000)
        for chip in (dataclasses.replace(device, misread=(0, 0)), device)
    )
    confidence = 1 - 1e-6
    truth, raw = comparison.estimate(sharp, confidence), comparison.estimate(blurred, confidence)
    # The same seed as the sampler's, as users will give it.
    mitigated = csq.ReadoutMitigation(comparison, seed=0).estimate(blurred, confidence)

    assert mitigated.high - mitigated.low < 0.05
    assert max(mitigated.low, truth.low) < min(mitigated.high, truth.high)
    if other == "1":
        assert raw.high < truth.low


def test_mitigation_reopens_a_gap_that_readout_errors_closed():
    """Equal files overlap by about 0.45 here, which these readout errors bring under 1/4."""
    options = {
        "encoding": GRAPH,
        "error": 1e-3,
        "seed": 0,
        "device": BlurredDiraq(8, misread=(0.11, 0.11)),
    }
    with pytest.raises(csq.InconclusiveError):
        csq.compare("101101", "101101", **options)
    assert csq.compare("101101", "101101", mitigate_readout=True, **options).equal


def test_counts_serve_as_well_as_a_result():
    device = BlurredSqale(2, 2)
    comparison = csq.Comparison(GRAPH, "1", "1", device=device)
    result = device.sampler(seed=0).run(comparison.circuit, repetitions=50_000)
    mitigation = csq.ReadoutMitigation(comparison, seed=0)
    first, second = (mitigation.estimate(r, 1 - 1e-6) for r in (result, result.histogram(key=KEY)))
    assert first.shots == second.shots
    assert max(first.low, second.low) < min(first.high, second.high)


def test_bad_input():
    def mitigation(test=None, device=None):
        return csq.ReadoutMitigation(csq.Comparison(GRAPH, "1", "1", test, device))

    with pytest.raises(csq.InvalidInputError, match="Pass `device`"):
        mitigation()
    with pytest.raises(csq.InvalidInputError, match="not for InterferenceTest"):
        mitigation(csq.InterferenceTest(), csq.SqaleDevice(2, 2))
    with pytest.raises(csq.InvalidInputError, match="cannot be corrected"):
        mitigation(device=BlurredDiraq(4, misread=(0.5, 0.5)))
    on_sqale = mitigation(device=csq.SqaleDevice(2, 2))
    with pytest.raises(csq.InvalidInputError, match="already mitigated"):
        on_sqale.tally({"0000": 10.5, "0101": -0.5})
    with pytest.raises(csq.InvalidInputError, match="bits each"):
        on_sqale.tally({"000": 10})
