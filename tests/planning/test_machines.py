"""The machines that a plan estimates, the sender that they allow for, and the break-even."""

import cirq
import numpy as np
import pytest

import cirq_supercheq as csq
from cirq_supercheq.experiment.rules.link import Odds
from cirq_supercheq.link.blocks import Packing
from cirq_supercheq.link.codes import BareCode
from cirq_supercheq.planning.machines import classical_bits
from tests.oracles import state_of
from tests.sweeps import exhaustive

MIB, LINK = 8 * 2**20, csq.Link(0.01)


@pytest.fixture(scope="module")
def megabyte():
    return csq.plan(MIB, link=LINK, physical_error=1e-3)


def test_a_megabyte_wins_from_under_a_million_qubits_in_minutes(megabyte):
    machine = megabyte.surface_code["code"]
    assert machine.link_qubits < megabyte["row-column"].sent == 15_900
    assert machine.physical_qubits < 1_000_000 and machine.prepare_seconds < 5 * 60


def test_the_machines_trade_qubits_for_time_and_count_their_real_circuits(megabyte):
    machines = megabyte.machines["code"]
    assert (np.diff([machine.physical_qubits for machine in machines]) > 0).all()
    assert (np.diff([machine.prepare_seconds for machine in machines]) < 0).all()
    for machine in machines:
        counts = machine.encoding.circuit_counts(MIB, machine.ancillas)
        assert (counts.ands, counts.ancillas) == (machine.ands, machine.ancillas)
        steps = machine.prepare_seconds / (machine.copies * machine.distance * 400e-9)
        assert 0 < steps - (6 * counts.ands + 2 * counts.rows) < 400  # The encoder's.
        assert machine.link_qubits < 15_900 and machine.encoding.pauli_proof


def test_a_cap_takes_the_fastest_machine_within_it(megabyte):
    def capped(most):
        return csq.plan(MIB, link=LINK, physical_error=1e-3, max_physical_qubits=most).surface_code

    smallest, second, *_, fastest = megabyte.machines["code"]
    assert capped(second.physical_qubits - 1) == {"code": smallest}
    assert capped(10**9)["code"] == fastest
    with pytest.raises(csq.TooLargeError, match=f"The smallest has {smallest.physical_qubits:,}"):
        capped(1000)
    with pytest.raises(csq.InvalidInputError, match="Add a physical error"):
        csq.plan(MIB, max_physical_qubits=10**6)


def states_with_one_fault(encoding, file, ancillas):
    """Returns the sent qubits' density matrix after each single Pauli in the real circuit."""
    circuit = encoding.circuit(file, ancillas=ancillas)
    qubits, size = sorted(circuit.all_qubits()), 2 ** encoding.qubits_needed(len(file))
    faulty = (
        circuit[:index] + pauli(qubit) + circuit[index:]
        for index in range(1, len(circuit) + 1)
        for qubit in qubits
        for pauli in (cirq.X, cirq.Y, cirq.Z)
    )
    vectors = [state_of(each, qubits).reshape(size, -1) for each in [circuit, *faulty]]
    return np.array([vector @ vector.conj().T for vector in vectors])


@pytest.mark.parametrize(
    ("encoding", "files"),
    [
        (csq.HypergraphEncoding(3), ("1011", "0011")),
        exhaustive(csq.CodeEncoding(True, 2), ("10", "01")),
    ],
    ids=str,
)
def test_faulty_senders_stay_within_their_bounds(encoding, files):
    """Whichever Pauli strikes, and so for any random choice of one."""
    alice, bob = (states_with_one_fault(encoding, file, ancillas=1) for file in files)
    width, fault = encoding.qubits_needed(len(files[0])), 0.2
    bound = encoding.max_fidelity(len(files[0]))
    odds = Odds.of(Packing(BareCode(width), width, 1, 0), csq.Link(0), bound, fault)

    def pass_rates(*parties):
        hers, his = ((1 - fault) * states[0] + fault * states[1:] for states in parties)
        return (1 + np.einsum("aij,bji->ab", hers, his).real) / 2

    assert pass_rates(alice, bob).max() <= odds.ceiling <= (1 + bound + 2 * fault) / 2
    assert pass_rates(alice, alice).min() == pytest.approx(1 - odds.most_wrong / 2)
    assert odds.wrong == pytest.approx(odds.most_wrong) == pytest.approx(1 - (1 - fault) ** 2)


def test_a_faulty_copy_may_be_the_other_files_fingerprint():
    """So the ceiling must rise with the fault."""
    encoding, width = csq.HypergraphEncoding(3), 4
    alice, bob = encoding.state_vector("1011"), encoding.state_vector("0011")
    packing, fault = Packing(BareCode(width), width, 1, 0), 0.1
    hers = (1 - fault) * np.outer(alice, alice) + fault * np.outer(bob, bob)
    passing = (1 + np.vdot(bob, hers @ bob).real) / 2
    ceilings = [
        Odds.of(packing, csq.Link(0), encoding.max_fidelity(), d).ceiling for d in (0, fault)
    ]
    assert ceilings[0] < passing <= ceilings[1]


@pytest.mark.parametrize(
    "link",
    [
        LINK,
        exhaustive(csq.Link(0)),
        exhaustive(csq.Link(0.01, twirl=True)),
    ],
    ids=str,
)
def test_the_break_even_is_the_first_file_that_wins(link):
    def wins(num_bits):
        costs = csq.plan(num_bits, link=link).costs
        return min(c.sent for c in costs if not c.classical) < classical_bits(num_bits, 1e-6)

    found = csq.plan(8, link=link).break_even
    assert wins(found.num_bits) and found.sent < found.classical_bits
    assert not any(wins(found.num_bits - less) for less in (8, 80, 800, found.num_bits // 16 * 8))


def test_the_break_even_with_machines(megabyte):
    found = megabyte.break_even
    assert found.num_bits >= csq.plan(8, link=LINK).break_even.num_bits
    assert found.machine.link_qubits == found.sent < found.classical_bits
    assert found.smallest_machine.physical_qubits < found.machine.physical_qubits
    assert found.smallest_machine.link_qubits < classical_bits(found.smallest_machine_bits, 1e-6)
    assert f"{found.num_bits // 8:,} bytes" in str(megabyte)
    assert max(map(len, str(megabyte).splitlines())) <= 80


def test_a_link_on_which_nothing_wins_names_one_on_which_something_does():
    plan = csq.plan(MIB, link=csq.Link(0.045))
    assert plan.break_even is None and plan.cheapest_proven.name == "row-column"
    assert "none over this link. With error 0.03" in str(plan)
