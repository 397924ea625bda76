"""The paper's two worked examples of incremental encoding."""

from collections.abc import Iterator

import cirq
import numpy as np
import pandas as pd

from cirq_supercheq.encodings.phase.hypergraph import GraphEncoding, HypergraphEncoding
from cirq_supercheq.incremental.fingerprint import IncrementalFingerprint
from cirq_supercheq.protocol.fidelity import fidelity
from cirq_supercheq.referee.copies import copies_needed, rounds_needed
from cirq_supercheq.studies.study import Claim, Study, numbered_files

GRAPH_FILE = "101010110111011"
FLIPPED_FILE = "001010110111011"
# The paper's text says only that its example has four hyperedges.
HYPERGRAPH_FILE = "10000001000100000001"


def worked_examples() -> Study:
    """Returns the 15-bit graph with its incremental flip, and a 20-bit hypergraph."""
    graph, hypergraph = GraphEncoding(), HypergraphEncoding(3)
    live = IncrementalFingerprint(graph, GRAPH_FILE)
    before, update = live.circuit(), live.flip(0)
    examples = [(graph, GRAPH_FILE), (graph, FLIPPED_FILE), (hypergraph, HYPERGRAPH_FILE)]
    return Study(
        title="Incremental fingerprints (Supercheq-IE): the worked examples",
        method="Computed exactly. Each 1 in a file is an edge, and each edge is one gate. The "
        "15-bit file is the paper's. The 20-bit file is ours, with four hyperedges as in the "
        "paper.",
        data=pd.DataFrame(
            {"file": file, "order": encoding.order, "bit": encoding.bit_index(edge), "qubits": edge}
            for encoding, file in examples
            for edge in encoding.hyperedges(file)
        ),
        claims=tuple(_claims(before, update)),
        listings={
            f"{GRAPH_FILE}; the last gate flips its first bit": str(before + update),
            HYPERGRAPH_FILE: str(hypergraph.circuit(HYPERGRAPH_FILE)),
        },
    )


def _claims(before: cirq.Circuit, update: cirq.Circuit) -> Iterator[Claim]:
    graph = GraphEncoding()
    num_czs = sum(op.gate == cirq.CZ for op in before.all_operations())
    yield Claim(
        "The 15-bit file gives a 6-qubit graph state, with one CZ for each 1.",
        f"{cirq.num_qubits(before)} qubits and {num_czs} CZs.",
        (cirq.num_qubits(before), num_czs) == (6, GRAPH_FILE.count("1")),
    )
    updated = (before + update).final_state_vector(dtype=np.complex128)
    match = abs(np.vdot(updated, graph.state_vector(FLIPPED_FILE))) ** 2
    gates = list(update.all_operations())
    yield Claim(
        "Flipping its first bit takes one more CZ.",
        f"{', '.join(map(str, gates))} gives the new file's fingerprint with fidelity {match:.6f}.",
        len(gates) == 1 and match > 1 - 1e-9,
    )
    qubits = HypergraphEncoding(3).qubits_needed(len(HYPERGRAPH_FILE))
    yield Claim("20 bits fit in 6 qubits at order 3.", f"{qubits} qubits.", qubits == 6)

    # A pair's fidelity depends on the xor of its files alone.
    empty, *others = numbered_files(1 << 10)
    worst = max(fidelity(graph, empty, other) for other in others)
    yield Claim(
        "Distinct graph states have a fidelity of at most 1/2.",
        f"At most {worst:g}, over all pairs of graphs on 5 vertices. We use this tighter bound.",
        worst <= 1 / 2,
    )
    one_bit = [fidelity(HypergraphEncoding(order), "0", "1") for order in (3, 4)]
    amplitudes = np.sqrt(one_bit)
    yield Claim(
        "Hypergraph states overlap by at most 75% at order 3, and 87.5% at order 4.",
        f"As amplitudes, {amplitudes[0]:.1%} and {amplitudes[1]:.1%} for files one bit apart. The "
        f"SWAP test sees their squares, {one_bit[0]:.1%} and {one_bit[1]:.1%}.",
        np.allclose(amplitudes, [0.75, 0.875]),
    )
    needed, implied = copies_needed(0.5, 1e-6), rounds_needed(0.5, 1e-6)
    yield Claim(
        "With fidelities under c, the error of M SWAP tests falls as c^M.",
        f"It falls as ((1 + c)/2)^M: at c = 1/2, an error of 1e-6 takes {needed} tests, not "
        f"{implied}.",
        needed == implied,
    )
