"""The paper's Table 1, worked out for real file sizes."""

import math
from collections.abc import Iterable, Iterator
from pathlib import Path

import pandas as pd

from cirq_supercheq.encodings.phase.hypergraph import HypergraphEncoding
from cirq_supercheq.foundation.bits import as_bits
from cirq_supercheq.foundation.sizes import format_bits
from cirq_supercheq.planning import plan_tables
from cirq_supercheq.planning.plan import Plan, describe_size, plan
from cirq_supercheq.protocol.budget import copies_for
from cirq_supercheq.studies.study import Claim, Study

_KIB, _MIB, _GIB, _TIB = (8 << 10 * power for power in range(1, 5))


def cost_table(files: Iterable[Path] = (), error: float = 1e-6) -> Study:
    """Returns the paper's Table 1: every protocol's cost for 1 KiB, 1 MiB, 1 GiB and 1 TiB.

    Args:
        files: Files of your own, whose sizes are added to the table.
        error: The largest chance of a false "equal".

    Raises:
        FileAccessError: If one of the files cannot be read.
    """
    sizes = [(format_bits(num_bits), num_bits) for num_bits in (_KIB, _MIB, _GIB, _TIB)]
    sizes += [(str(path), as_bits(Path(path)).num_bits) for path in files]
    plans = [(name, plan(num_bits, error)) for name, num_bits in sizes]
    listings = {name: _tables(costs) for name, costs in plans}
    listings["Notes on these tables"] = plan_tables.traffic_notes(plans[0][1].costs)
    return Study(
        title="The paper's Table 1: what each protocol costs",
        method=f"Computed by `plan`, for a chance of at most {error:g} of a wrong verdict. The "
        "paper gives orders of growth; these are the counts for each party, copies included. "
        "The tables are for perfect links, and `supercheq plan SIZE` says how to run each row.",
        data=pd.DataFrame(
            {"file": name, "num_bits": costs.num_bits, **cost.to_dict()}
            for name, costs in plans
            for cost in costs.costs
        ),
        claims=tuple(_claims(error)),
        listings=listings,
    )


def _tables(costs: Plan) -> str:
    tables = plan_tables.traffic_table(costs.costs), plan_tables.gate_table(costs.costs)
    return "\n\n".join([f"For files of {describe_size(costs.num_bits)}:", *tables])


def _claims(error: float) -> Iterator[Claim]:
    mib, gib, tib = (plan(num_bits, error) for num_bits in (_MIB, _GIB, _TIB))
    graph = gib["graph"].size
    yield Claim(
        "A graph fingerprint takes about sqrt(2N) qubits.",
        f"{graph:,} qubits for 1 GiB, where sqrt(2N) is {math.sqrt(2 * _GIB):,.0f}.",
        math.isclose(graph, math.sqrt(2 * _GIB), rel_tol=0.01),
    )
    yield Claim(
        'A file of "1 MB (8 x 2^30 bits)" takes 133k qubits as a graph.',
        f"That many bits are 1 GiB, and take {graph:,} qubits; 1 MiB takes {mib['graph'].size:,}.",
        round(graph / 1000) == 133,
    )
    tenth = HypergraphEncoding(10)
    yield Claim(
        "The same file takes 50 qubits as a hypergraph of order 10.",
        f"{tenth.qubits_needed(_GIB)} qubits, but {copies_for(tenth, _GIB, error):,} copies of "
        f"them. {gib['hypergraph'].encoding} sends the fewest in all.",
        tenth.qubits_needed(_GIB) == 50,
    )
    yield Claim(
        "Qudit graph states may compress further.",
        f"{gib['qudit'].encoding} sends {gib['qudit'].sent:,} qubits for 1 GiB, where the best "
        f"hypergraph sends {gib['hypergraph'].sent:,}. A flipped bit then takes "
        f"{gib['qudit'].update_toffolis} Toffolis, not {gib['hypergraph'].update_toffolis}.",
        gib["qudit"].sent < gib["hypergraph"].sent,
    )
    for name, label in (("code", "The code fingerprint"), ("haar", "A Haar-random fingerprint")):
        sizes = [costs[name].size for costs in (mib, gib, tib)]
        yield Claim(
            f"{label} takes O(log N) qubits.",
            f"{sizes[0]}, {sizes[1]} and {sizes[2]} qubits for 1 MiB, 1 GiB and 1 TiB.",
            sizes[2] - sizes[1] <= sizes[1] - sizes[0] + 1,
        )
    ratios = [costs["graph"].sent / costs["row-column"].sent for costs in (mib, tib)]
    yield Claim(
        "Graph states match the square-root scaling of the best classical protocol.",
        f"They send {ratios[0]:.1f} times as many qubits as the row-column protocol sends bits at "
        f"1 MiB, and {ratios[1]:.1f} times at 1 TiB: the scaling matches, the constant is worse.",
        1 / 2 < ratios[1] / ratios[0] < 2,
    )
    classical = plan(_GIB, 5 / 11)["row-column"].sent / math.sqrt(_GIB)
    yield Claim(
        "A classical fingerprint takes about sqrt(3N) bits, and errs with 5/11.",
        f"At that error and 1 GiB the row-column protocol takes {classical:.1f} sqrt(N) bits, and "
        "never errs on equal files. The paper's figure allows both errors, and names no code.",
        math.isclose(classical, math.sqrt(3), rel_tol=0.1),
    )
