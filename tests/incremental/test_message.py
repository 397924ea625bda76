import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cirq_supercheq as csq
from cirq_supercheq.classical.message import Message
from cirq_supercheq.classical.row_column import coins_and_lines
from cirq_supercheq.encodings.phase import binary_field
from tests.oracles import assert_binomial

PROTOCOL = csq.RowColumnProtocol()
bit_strings = st.text("01", max_size=60)


@given(st.sampled_from(["alice", "bob"]), st.sampled_from([0.3, 1e-6, 1e-30]), st.data())
def test_updates_give_the_message_that_the_same_coins_give_anew(party, error, data):
    text = data.draw(st.text("01", min_size=70, max_size=300))
    live = csq.IncrementalMessage(text, party, error, seed=1)
    live.flip(index := data.draw(st.integers(0, len(text) - 1)))
    text = text[:index] + "10"[int(text[index])] + text[index + 1 :]
    live.write(9, part := data.draw(bit_strings))
    text = text[:9] + part + text[9 + len(part) :]
    assert live.message() == csq.IncrementalMessage(text, party, error, seed=1).message()
    live.sync(text[::-1])
    assert live.message() == csq.IncrementalMessage(text[::-1], party, error, seed=1).message()


def test_the_referee_takes_it_beside_a_plain_message_at_any_length():
    live = csq.IncrementalMessage(b"ledger", "bob")
    for update, now in [
        (lambda: live.append(b" two"), b"ledger two"),
        (lambda: live.sync(b""), b""),
        (lambda: live.sync(bytes(300_000)), bytes(300_000)),
        (lambda: live.sync(b"\xff" * 300_000), b"\xff" * 300_000),
    ]:
        update()
        assert live.data.packed() == now
        assert PROTOCOL.referee(PROTOCOL.alice_message(now), live.message()).equal
    live.flip(12_345)
    assert not PROTOCOL.referee(PROTOCOL.alice_message(now), live.message()).equal


def test_updates_that_ignore_the_coins_are_missed_within_the_bound():
    """One bit of the coefficient of xy is missed exactly when either coin is 0."""
    degree, rounds = PROTOCOL.parameters(16, 0.3)
    misses = 0
    for seed in range(600):
        alice, bob = (
            csq.IncrementalMessage(bytes(2), party, 0.3, seed) for party in ("alice", "bob")
        )
        alice.flip(3 * degree)
        misses += PROTOCOL.referee(alice.message(), bob.message()).equal
    assert misses < 600 * 0.3
    assert_binomial(misses, 600, (1 - (1 - 2.0**-degree) ** 2) ** rounds)


def test_an_update_made_with_the_message_in_view_goes_unseen_until_a_redraw():
    """It adds x + r to the polynomial, which vanishes at Alice's coin r."""
    alice, bob = (csq.IncrementalMessage(bytes(200), party, seed=0) for party in ("alice", "bob"))
    seen = Message.from_bytes(alice.message(), "")
    ((coin, *line),) = coins_and_lines(seen)
    terms = np.zeros(len(line) + 1, np.uint64)
    terms[[0, -1]] = coin, 1
    alice.write(0, binary_field.pack_symbols(terms, seen.field_degree))
    assert PROTOCOL.referee(alice.message(), bob.message()).equal
    alice.redraw()
    assert not PROTOCOL.referee(alice.message(), bob.message()).equal


def test_a_refused_update_changes_nothing(tmp_path):
    live = csq.IncrementalMessage("1011", "alice")
    before = live.message()
    for update in (
        lambda: live.flip(4),
        lambda: live.flip(-1),
        lambda: live.write(2, "111"),
        lambda: live.sync(tmp_path / "missing"),
    ):
        with pytest.raises(csq.SupercheqError):
            update()
    assert live.message() == before and live.data.unpacked().tolist() == [1, 0, 1, 1]
    with pytest.raises(csq.InvalidInputError, match="'alice' or 'bob'"):
        csq.IncrementalMessage("1", "carol")
