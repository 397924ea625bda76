"""A few trial circuits, which tell how often tests will pass before an experiment is sized."""

import numpy as np
from scipy import special

from cirq_supercheq.encodings.random.base import RandomCircuitEncoding
from cirq_supercheq.encodings.random.stream import SEED_BYTES
from cirq_supercheq.experiment.account import Twirl
from cirq_supercheq.experiment.accounting import with_circuits
from cirq_supercheq.experiment.bench import Bench
from cirq_supercheq.experiment.circuits import Runnable, TrialCircuits
from cirq_supercheq.experiment.experiment import Trial, tested_files
from cirq_supercheq.experiment.rules.decoys import DecoyRates, Rates
from cirq_supercheq.experiment.rules.sizing import ONE_SIGMA_TAIL
from cirq_supercheq.experiment.rules.threshold import ThresholdExperiment
from cirq_supercheq.referee.decision import Tally
from cirq_supercheq.referee.swap import SwapTest
from supercheq_devices.sampling.sampler import MAX_ENTANGLED_QUBITS, NoisySampler

# These round figures were not tuned, and change only what is planned. A simulated trial circuit
# takes the larger number of shots if that adds at most `_SPARE_SECONDS`, and else the smaller.
_SIMULATED_SHOTS = (1000, 20_000)
_MACHINE_SHOTS = 500
_SPARE_SECONDS = 0.5
_MOST_SECONDS_PER_CIRCUIT = 5
_EQUAL_CIRCUITS, _DISTINCT_CIRCUITS = 4, 2
# Four circuits say little about the spread between codebooks. On the device models its standard
# deviation is about this share of the loss, which is minus the logarithm of the bias.
_LEAST_SPREAD = 0.08
# The guess at 2 x pass rate - 1 for a circuit that can be neither simulated nor estimated.
_BIAS_WITHOUT_A_MODEL = 0.5
# The random fingerprints whose fidelities are sampled, and the most qubits at which they are built.
_STATES, _WIDEST_STATE = 64, 12


def equal_rate(
    bench: Bench, circuits: TrialCircuits, experiment: ThresholdExperiment, loss_factor: float
) -> tuple[float, float]:
    """Returns a low estimate of how often equal files pass, and the cost of readout mitigation.

    The rate is that of a machine with `loss_factor` times the loss of the rehearsal. The cost is
    the factor by which mitigation shrinks the bias, 2 x pass rate - 1.
    """
    stand_in = bench.rehearsal()
    twirl = with_circuits(stand_in.account, circuits).twirls_each_shot
    has_own_twirls = experiment.account.twirl is not Twirl.NONE
    longest = sorted(tested_files(experiment.lengths), key=experiment.lengths.__getitem__)[-2:]
    runnables = [
        circuits.runnable(Trial(i, i, twirl=bench.next_seed() if has_own_twirls else None))
        for i in longest
    ]
    inverse = bench.readout_inverse(runnables[0], twirl=experiment.account.twirls_each_shot)
    bias_factor = 1.0 if inverse is None else inverse.bias_factor
    if shots := _affordable_shots(stand_in, circuits, runnables[0], twirl):
        tallies = (stand_in.tally(run, experiment.test, shots, twirl=twirl) for run in runnables)
        rate = sum(tallies, Tally(0, 0)).low(ONE_SIGMA_TAIL)
    else:
        rate = (1 + _estimated_bias(runnables[0])) / 2
    # The part of the bias that mitigation costs does not grow with the machine's loss.
    bias = np.clip((2 * rate - 1) / bias_factor, 0, 1)
    return float(0.5 + (rate - 0.5) * bias ** (loss_factor - 1)), bias_factor


def decoy_rates(
    bench: Bench, circuits: TrialCircuits, test: SwapTest, loss_factor: float
) -> DecoyRates:
    """Returns the pass rates that a random-circuit encoding's circuits are likely to have.

    A few trial circuits measure how often equal files pass, and how often orthogonal states would
    (the floor). Every other pair is interpolated linearly between those two by its noiseless pass
    rate. For a machine with `loss_factor` times the loss, all rates then decay towards that of
    maximally mixed states.
    """
    encoding, stand_in = circuits.encoding, bench.rehearsal()
    assert isinstance(encoding, RandomCircuitEncoding)
    rng = np.random.default_rng(0)
    seeds = rng.integers(256, size=(_STATES, SEED_BYTES), dtype=np.uint8)
    ideal = np.vectorize(test.pass_probability)(_fidelities(encoding, seeds, rng))
    lowest = test.pass_probability(0)
    closeness = (ideal - lowest) / (1 - lowest)

    def runnable(i: int, j: int) -> Runnable:
        return circuits.runnable(Trial(seeds[i].tobytes(), seeds[j].tobytes()))

    floor, spread = lowest, 0.0
    if shots := _affordable_shots(stand_in, circuits, runnable(0, 0), twirl=False):
        same = [stand_in.tally(runnable(i, i), test, shots).rate for i in range(_EQUAL_CIRCUITS)]
        shot_variance = np.mean(same) * (1 - np.mean(same)) / shots
        spread = np.sqrt(max(0.0, np.var(same, ddof=1) - shot_variance))
        equal = np.mean(same) - np.sqrt((spread**2 + shot_variance) / _EQUAL_CIRCUITS)
        others = 1 + np.argsort(closeness[0, 1:])[:_DISTINCT_CIRCUITS]
        apart = np.mean([stand_in.tally(runnable(0, j), test, shots).rate for j in others])
        near = closeness[0, others].mean()
        floor = max(lowest, (apart - near * equal) / (1 - near)) if near < 1 else equal
    else:
        equal = lowest + (1 - lowest) * _estimated_bias(runnable(0, 0))
    pairs = closeness[np.triu_indices(_STATES, 1)]
    bias = max(0.0, (equal - lowest) / (1 - lowest))
    spread = max(spread, _LEAST_SPREAD * (1 - lowest) * special.entr(bias))
    equals = rng.normal(equal, spread, len(pairs)).clip(0, 1)
    distinct = (floor + (equals - floor) * pairs).clip(0, 1)
    mixed = test.pass_probability(0.5**encoding.num_qubits)
    kept = ((equals - mixed) / (1 - mixed)).clip(0, 1) ** (loss_factor - 1)
    return DecoyRates(*(mixed + (rates - mixed) * kept for rates in (equals, distinct)))


def _fidelities(
    encoding: RandomCircuitEncoding, seeds: np.ndarray, rng: np.random.Generator
) -> Rates:
    """Returns the fidelity of each two seeds; for wide states, that of Haar-random ones."""
    if encoding.num_qubits > _WIDEST_STATE:
        return rng.beta(1, 2.0 ** min(encoding.num_qubits, 64) - 1, (len(seeds),) * 2)
    states = np.array([encoding.seeded_state(seed) for seed in seeds])
    return np.asarray((np.abs(states.conj() @ states.T) ** 2).round(12).clip(0, 1))


def _affordable_shots(
    stand_in: Bench, circuits: TrialCircuits, runnable: Runnable, twirl: bool
) -> int:
    """Returns the shots of a trial circuit, or 0 if simulating it would take too long."""
    if not isinstance(stand_in.sampler, NoisySampler):
        return _MACHINE_SHOTS
    num_bits = max(file.num_bits for file in circuits.files)
    width = circuits.test.width(circuits.encoding.qubits_needed(num_bits))
    if width > MAX_ENTANGLED_QUBITS and not circuits.encoding.is_clifford:
        return 0
    least, most = _SIMULATED_SHOTS
    for_least, for_most = (stand_in.seconds(runnable, n, twirl=twirl) for n in (least, most))
    if for_least > _MOST_SECONDS_PER_CIRCUIT:
        return 0
    # A density matrix serves any number of shots in the same time.
    return most if for_most <= for_least + _SPARE_SECONDS else least


def _estimated_bias(runnable: Runnable) -> float:
    compiled = runnable.compiled
    return _BIAS_WITHOUT_A_MODEL if compiled is None else compiled.estimated_fidelity
