"""The whole protocol: two files in, a verdict out."""

import os
from pathlib import Path

import cirq

from cirq_supercheq.classical.base import ClassicalProtocol
from cirq_supercheq.encodings.encoding import Encoding
from cirq_supercheq.experiment.rules.link import USUAL_INCONCLUSIVE
from cirq_supercheq.foundation.bits import Data, as_compared
from cirq_supercheq.foundation.errors import FileAccessError
from cirq_supercheq.foundation.progress import Progress, with_projection
from cirq_supercheq.link.link import Link
from cirq_supercheq.protocol.comparer import Comparer
from cirq_supercheq.protocol.directory_bits import as_one_file
from cirq_supercheq.referee.base import RefereeTest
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
        b: Bob's file. If both are paths of directories, each counts as one file, made of all the
            names and contents in it. `compare_directories` says which of their files differ.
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
    comparer = Comparer(
        lambda _: encoding,
        error,
        seed,
        sampler,
        test=test,
        device=device,
        noise=noise,
        link=link,
        inconclusive=inconclusive,
        shots=shots,
        mitigate_readout=mitigate_readout,
    )
    # A stream can be read only once, so a wrong encoding is refused before that.
    comparer.encoding(0)
    directories = [Path(x) for x in (a, b) if isinstance(x, os.PathLike) and os.path.isdir(x)]
    if len(directories) == 1:
        raise FileAccessError(
            f"{directories[0]} is a directory. Give the paths of two directories, or two files."
        )
    first, second = as_compared(map(as_one_file, directories) if directories else [a, b])
    report = with_projection(progress, "The comparison")
    return next(comparer.compare([(first, second)], report).verdicts())
