import cirq
import pytest
from matplotlib.figure import Figure

import cirq_supercheq as csq
from tests.sweeps import exhaustive

MIB, GIB = 8 * 2**20, 8 * 2**30
INCREMENTAL = ["graph", "graph+cross-check", "hypergraph", "qudit", "qudit+cross-check"]


def test_costs_worked_out_independently():
    small, large = csq.plan(MIB), csq.plan(GIB)
    assert len(large.costs) == 12
    assert (small["graph"].sent, large["graph"].sent) == (122_910, 131_073 * 30)
    assert (small["hypergraph"].sent, large["hypergraph"].sent) == (121 * 111, 255 * 222)
    assert (large["code"].size, large["code"].copies) == (60, 23)
    assert small["row-column"].sent == pytest.approx(16_000, rel=0.01)
    assert large["row-column"].sent == pytest.approx(550_000, rel=0.01)
    assert (large["sha256"].sent, large["whole-file"].sent) == (256, GIB)
    assert large["haar"].copies == 49
    assert [cost.name for cost in large.costs if cost.update == 1] == [
        *INCREMENTAL,
        "row-column",
        "whole-file",
    ]


def test_costs_are_those_of_real_runs():
    data = b"\xff\xff"
    for cost in csq.plan(16, error=1e-3).costs:
        if cost.name == "brickwork":  # Its proven depth is beyond any machine.
            continue
        verdict = csq.compare(data, data, cost.encoding, error=1e-3, test=cost.test)
        assert (verdict.qubits_sent, verdict.error_bound) == (cost.sent, cost.error_bound)
        if not cost.classical:
            assert len(list(cost.encoding.circuit(data).all_operations())) <= cost.gates


def test_costs_over_a_link_are_those_of_real_runs():
    data, link = bytes(range(200)), csq.Link(0.01, twirl=True)
    plan = csq.plan(1600, link=link)
    quantum = [cost for cost in plan.costs if not cost.classical]
    assert [cost.name for cost in quantum] == ["code", "graph", "hypergraph", "qudit"]
    for cost in quantum:
        verdict = csq.compare(data, data, cost.encoding, link=link, seed=0)
        assert (verdict.qubits_sent + verdict.classical_bits, verdict.copies) == (
            cost.sent,
            cost.copies,
        )
    assert "graph" not in [cost.name for cost in csq.plan(MIB, link=link).costs]
    with pytest.raises(csq.InvalidInputError, match="too noisy"):
        csq.plan(MIB, link=csq.Link(0.3))


def test_cheapest_under_conditions():
    assert csq.plan(GIB).cheapest.name == "sha256"
    assert csq.plan(32).cheapest.name == "whole-file"
    assert csq.plan(GIB).cheapest_proven.name == "code"
    assert csq.plan(GIB, error=1e-100).cheapest.name != "sha256"
    assert csq.plan(GIB, incremental=True).cheapest.name == "qudit"
    assert csq.plan("1KiB", incremental=True).cheapest.name == "row-column"
    narrow = csq.plan(GIB, incremental=True, max_qubits=50)
    assert (narrow.cheapest.size, narrow.cheapest.copies) == (50, 7074)
    assert narrow["graph"].excluded == "over 50 qubits"
    assert csq.plan(GIB, max_qubits=20).cheapest_proven.name == "row-column"


@pytest.mark.parametrize(
    ("size", "sent", "shape"),
    [
        ("1KiB", [3870, 1548, 2128, 1170, 600], (5, 3)),
        ("1MiB", [122_910, 49_164, 13_431, 2640, 18_340], (10, 5)),
        ("1GiB", [3_932_190, 1_572_876, 56_610, 4200, 586_200], (14, 5)),
        ("1TiB", [125_829_150, 50_331_660, 191_819, 5808, 18_757_520], (20, 6)),
    ],
)
def test_what_the_incremental_fingerprints_send(size, sent, shape):
    costs = csq.plan(size)
    assert [costs[name].sent for name in INCREMENTAL] == sent
    assert costs["qudit"].encoding == csq.QuditHypergraphEncoding(*shape)
    assert costs["qudit+cross-check"].copies == 1


def test_gate_counts_bound_those_of_the_decomposed_circuit():
    def is_elementary(op):
        return op.gate in (cirq.H, cirq.CZ, cirq.CX, cirq.CCX, cirq.CCZ)

    for name in INCREMENTAL:
        cost = csq.plan(400)[name]
        parts = cirq.decompose(cost.encoding.circuit([1] * 400), keep=is_elementary)
        toffolis = sum(len(op.qubits) == 3 for op in parts)
        assert toffolis == cost.toffolis, name
        assert cost.cliffords / 3 < len(parts) - toffolis <= cost.cliffords, name
    assert csq.plan(GIB)["qudit"].update_toffolis == 2 * 12 * 5**2
    assert csq.plan(GIB)["code"].toffolis is None


def test_the_size_as_text_or_as_a_file(tmp_path):
    (tmp_path / "replica").write_bytes(bytes(1000))
    assert csq.plan("1 kB") == csq.plan(tmp_path / "replica") == csq.plan(8000)


def test_the_heading_shows_that_a_number_means_bits():
    assert "files of 1,048,576 bits (128 KiB)." in str(csq.plan(2**20))
    assert "files of 1 bit." in str(csq.plan(1)) and "1 classical bit\n" in str(csq.plan(1))


@pytest.mark.parametrize("num_bits", [0, 2**64 - 1, exhaustive(MIB)])
@pytest.mark.parametrize("options", [{}, {"incremental": True, "max_qubits": 9, "error": 1e-100}])
def test_the_tables_fit_a_terminal(num_bits, options):
    lines = str(csq.plan(num_bits, physical_error=0.0099, **options)).splitlines()
    assert max(map(len, lines)) <= 80


@pytest.mark.parametrize("num_bits", [0, 1, 8 * 10**15, 2**64 - 1])
def test_extreme_sizes(num_bits):
    assert all(cost.error_bound <= 1e-9 for cost in csq.plan(num_bits, 1e-9).costs)


@pytest.mark.parametrize(
    "arguments", [{"num_bits": -1}, {"num_bits": 1.5}, {"error": 1}, {"max_qubits": -1}]
)
def test_bad_input(arguments):
    with pytest.raises(csq.InvalidInputError, match=next(iter(arguments))):
        csq.plan(**{"num_bits": 8, **arguments})


def test_the_plot_over_a_link_marks_where_the_advantage_ends():
    link = csq.Link(0.001, code="bare")
    ax = csq.plan(MIB, link=link).plot(Figure().add_subplot())
    labels = {text.get_text().split()[0]: text.xy for text in ax.texts}
    assert labels["Quantum"] == (0.001, csq.plan(MIB, link=link)["code"].sent)
    assert (labels["Our"], labels["SHA-256:"]) == ((0, 15_900), (0, 256))
    before, after = (csq.Link(labels["The"][0] + more, code="bare") for more in (0, 5e-4))
    assert csq.plan(MIB, link=before)["code"].sent < 15_900 < csq.plan(MIB, link=after)["code"].sent
