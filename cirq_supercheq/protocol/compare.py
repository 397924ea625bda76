"""The whole protocol: two files in, a verdict out."""

import dataclasses

import cirq

from cirq_supercheq.classical.base import ClassicalProtocol
from cirq_supercheq.encodings.encoding import Encoding, require_encoding
from cirq_supercheq.encodings.phase.hypergraph import GraphEncoding
from cirq_supercheq.experiment.account import Noise
from cirq_supercheq.experiment.links.choice import require_link_can_serve
from cirq_supercheq.experiment.rules.cross_check import noiseless_rule, require_graph_states
from cirq_supercheq.experiment.rules.link import USUAL_INCONCLUSIVE, Limits
from cirq_supercheq.experiment.rules.sizing import MAX_SHOTS
from cirq_supercheq.foundation.bits import Data, as_compared
from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.foundation.progress import Progress
from cirq_supercheq.foundation.validation import require_int, require_seed
from cirq_supercheq.link.link import Link, require_link
from cirq_supercheq.protocol.budget import cheapest_order
from cirq_supercheq.protocol.linked import compare_exactly, compare_on_simulator
from cirq_supercheq.referee.base import RefereeTest
from cirq_supercheq.referee.cross_check import CrossCheckTest
from cirq_supercheq.referee.sampling import SIMULATED
from cirq_supercheq.referee.swap import require_swap_test
from cirq_supercheq.referee.verdict import Verdict


def compare(
    a: Data,
    b: Data,
    encoding: Encoding | ClassicalProtocol | None = None,
    error: float = 1e-6,
    seed: int | None = None,
    sampler: cirq.Sampler | None = None,
    *,
    test: RefereeTest | None = None,
    device: cirq.Device | None = None,
    noise: cirq.NoiseModel | None = None,
    link: Link | None = None,
    inconclusive: float = USUAL_INCONCLUSIVE,
    shots: int | None = None,
    mitigate_readout: bool = False,
    progress: Progress | None = None,
) -> Verdict:
    """Returns whether two files are equal, by running the fingerprinting protocol on them.

    Without noise, equal files always pass, and distinct ones pass with a chance of at most `error`.
    Under noise either verdict is wrong with a chance of at most `error`.

    >>> verdict = compare(bytes(1024), bytes(1024))
    >>> verdict.equal, verdict.encoding, verdict.num_qubits, verdict.copies
    (True, csq.HypergraphEncoding(order=3), 38, 56)

    Args:
        a: Alice's file, in any form that `Data` lists.
        b: Bob's file.
        encoding: An encoding or a classical protocol. The default is the graph or hypergraph
            encoding that sends the fewest qubits. With a device or noise it is the graph encoding
            where that can conclude, and otherwise random circuits shaped to the device.
        error: The largest chance of a wrong verdict.
        seed: Makes simulated measurements repeatable. A `sampler` keeps its own seed.
        sampler: Runs the real circuits. The referee allows for any noise that it declares, or shows
            in trial runs. By default no circuit is run: each test is drawn from its exact
            distribution, which works at any file size.
        test: The referee's test, any `SwapTest`. The default is `DestructiveSwapTest()`. With
            `CrossCheckTest()` there must be no noise, and the default encoding is the graph.
        device: Compiles for this device, and simulates its noise unless there is a `sampler`.
        noise: Adds this noise to every circuit.
        link: Each party's channel to the referee. The default encoding is then the one that sends
            least with the link's code. If the machine is noisy or unknown too, the link's noise is
            added at the hand-over, and the verdict is reached as it is without a link.
        inconclusive: Over a link between perfect machines, the largest chance of no verdict.
        shots: The runs of each circuit. The default is about the fewest that give a verdict.
        mitigate_readout: Corrects the counts for the readout errors of `device`.
        progress: Called with the work done and the work in all, as the files are read or the
            circuits run.

    Returns:
        The verdict, with its cost and error bounds. As a condition it is true if the files are
        equal.

    Raises:
        InconclusiveError: If noise leaves the answer open. The message says what would work.
        InvalidInputError: If an argument has the wrong type or value, or conflicts with another.
        TooLargeError: If the encoding does not fit the device, or is too large to simulate.
        FileAccessError: If a file cannot be read, or changes while it is read.
    """
    limits = Limits.checked(error, inconclusive)
    error = limits.error
    seed = require_seed(seed)
    shots = None if shots is None else require_int("shots", shots, 1, 100 * MAX_SHOTS)
    is_noisy = device is not None or noise is not None or mitigate_readout
    if isinstance(encoding, ClassicalProtocol):
        if is_noisy or (sampler, test, shots, link) != (None, None, None, None):
            raise InvalidInputError(
                f"{encoding} is classical, so it takes no sampler, device, noise, link, test or "
                "shots. Leave those out."
            )
    elif isinstance(test, CrossCheckTest) and link is None:
        encoding = require_graph_states(encoding or GraphEncoding())
    elif encoding is not None:
        require_encoding(encoding)
    swap_test = require_swap_test(test)
    bench = None
    if is_noisy or sampler is not None:
        from cirq_supercheq.experiment.bench import Bench
        from cirq_supercheq.protocol.linked_bench import compare_on_linked_bench
        from cirq_supercheq.protocol.sampled import compare_on_bench

        bench = Bench(sampler, device, noise, mitigate_readout=mitigate_readout, seed=seed)

    has_perfect_machines = bench is None or (bench.account.noise is Noise.NONE and not device)
    if link is not None and not isinstance(encoding, ClassicalProtocol):
        require_link(link)
        require_link_can_serve(encoding if has_perfect_machines else None, test)

    files = first, second = as_compared([a, b])
    # Stim runs only Clifford circuits, and those reach any width there.
    wants_graph = is_noisy or (bench is not None and bench.runs_only_clifford)
    usual = GraphEncoding() if wants_graph else cheapest_order(first.num_bits, error)
    if first.num_bits != second.num_bits or ((bench or link) and not first.num_bits):
        verdict = Verdict.from_lengths(encoding or usual, first.num_bits, second.num_bits)
        if first.is_cut_short or second.is_cut_short:
            shorter = min(first.num_bits, second.num_bits)
            method = f"no test was needed: one file has {shorter:,} bits, and the other has more"
            return dataclasses.replace(verdict, method=method)
        return verdict
    if isinstance(encoding, ClassicalProtocol):
        return encoding.referee(
            encoding.alice_message(first, error, seed), encoding.bob_message(second, error, seed)
        )
    if link is not None and has_perfect_machines:
        if bench is None:
            return compare_exactly(files, encoding, link, limits, shots, seed, progress)
        return compare_on_simulator(
            bench.sampler, files, encoding, link, limits, shots, seed, progress
        )
    if bench is not None and link is not None:
        return compare_on_linked_bench(bench, link, files, encoding, error, shots, progress)
    if bench is not None:
        without_noise = None if is_noisy else usual
        return compare_on_bench(
            bench, files, encoding, without_noise, swap_test, error, shots, progress
        )
    lengths = (first.num_bits, second.num_bits)
    experiment = noiseless_rule(swap_test).sized(
        encoding or usual, swap_test, lengths, error, shots
    )
    return experiment.verdict(experiment.simulate(first, second, seed, progress), error, SIMULATED)
