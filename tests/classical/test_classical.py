import dataclasses
import hashlib
import itertools
import zlib

import cirq
import numpy as np
import pytest

import cirq_supercheq as csq
from cirq_supercheq.classical.base import Parameters
from cirq_supercheq.classical.message import ALICE, BOB, Message
from cirq_supercheq.encodings.phase import binary_field
from cirq_supercheq.foundation.bits import CHUNK_BYTES, as_bits
from tests.oracles import assert_binomial, field_polynomial, flipped, symbols_of

ROW_COLUMN = csq.RowColumnProtocol()
PROTOCOLS = [ROW_COLUMN, csq.Sha256Protocol(), csq.WholeFileProtocol()]


@dataclasses.dataclass
class LoadedCoin:
    value: int

    def integers(self, high, size, dtype):
        return np.full(size, self.value, dtype)


def message_with_coin(sender, text, degree, coin):
    payload = ROW_COLUMN._payload(sender, as_bits(text), Parameters(degree, 1), LoadedCoin(coin))
    return Message(3, sender, len(text), degree, 1, payload).to_bytes()


@pytest.mark.parametrize("protocol", PROTOCOLS, ids=repr)
@pytest.mark.parametrize("size", [0, 1, 1000, 3 * CHUNK_BYTES + 17])
@pytest.mark.parametrize("error", [1e-6, 1e-40])
def test_verdicts(protocol, size, error):
    data = np.random.default_rng(size).bytes(size)
    verdict = csq.compare(data, data, protocol, error, seed=0)
    assert verdict.equal
    assert verdict.classical
    assert verdict.error_bound <= error
    # The frame is 22 bytes.
    assert len(protocol.alice_message(data, error)) == 22 + -(-verdict.qubits_sent // 8)
    for index in [0, 4 * size, 8 * size - 1] if size else []:
        assert not csq.compare(data, flipped(data, index), protocol, error, seed=0)
    assert not protocol.referee(protocol.alice_message(data), protocol.bob_message(data + b"\0"))
    assert cirq.read_json(json_text=cirq.to_json(protocol)) == protocol


def test_messages_hold_the_row_and_the_column_of_the_polynomial():
    text = "".join(np.random.default_rng(0).choice(["0", "1"], 9 * 5 - 2))
    modulus = binary_field.modulus(5)
    matrix = np.reshape(symbols_of(text, 5), (3, 3))
    for sender, lines in [(ALICE, matrix.T), (BOB, matrix)]:
        payload = Message.from_bytes(message_with_coin(sender, text, 5, coin=19), "It").payload
        expected = [19, *(field_polynomial(line, 19, modulus) for line in lines.tolist())]
        assert binary_field.read_symbols(payload, 5, 4).tolist() == expected


def test_row_column_bound_by_exhaustion():
    """Every difference of 2 x 2 polynomials over GF(4), under every pair of coins."""
    coins = range(4)
    columns = [message_with_coin(BOB, "0" * 8, 2, coin) for coin in coins]
    misses = []
    for file in range(256):
        rows = [message_with_coin(ALICE, f"{file:08b}", 2, coin) for coin in coins]
        verdicts = [ROW_COLUMN.referee(*pair) for pair in itertools.product(rows, columns)]
        misses.append(sum(map(bool, verdicts)) / 16)
    assert misses[0] == 1
    assert max(misses[1:]) == 7 / 16 <= verdicts[0].error_bound == 2 / 4


def test_one_seed_still_gives_the_parties_independent_coins():
    """The difference x + y vanishes wherever the coins agree."""
    degree, rounds = ROW_COLUMN.parameters(12, 0.3)
    assert (degree, rounds) == (3, 1)
    runs = [csq.compare("0" * 12, "000001001000", ROW_COLUMN, 0.3, seed) for seed in range(400)]
    assert_binomial(sum(map(bool, runs)), 400, 1 / 8)


def test_sha256_is_the_standard_digest():
    assert hashlib.sha256(b"abc").digest() in csq.Sha256Protocol().alice_message(b"abc")
    assert not csq.compare("1", "10", csq.Sha256Protocol())


def test_stored_messages_of_format_1_open():
    alice = bytes.fromhex("534348510103000000000000000048150001171004476a89a9981fe6e372")
    bob = bytes.fromhex("53434851010301000000000000004815000114ca36e417e4f39ef5e5f0e5")
    assert ROW_COLUMN.referee(alice, bob).equal
    assert ROW_COLUMN.referee(alice, ROW_COLUMN.bob_message(b"Supercheq")).equal
    assert not ROW_COLUMN.referee(ROW_COLUMN.alice_message(b"SupercheQ", seed=0), bob)


@pytest.mark.parametrize("protocol", PROTOCOLS, ids=repr)
def test_every_truncation_and_flipped_bit_is_refused(protocol):
    alice, bob = protocol.alice_message(b"some data"), protocol.bob_message(b"some data")
    damaged = [bob[:size] for size in range(len(bob))]
    damaged += [flipped(bob, index) for index in range(8 * len(bob))]
    for message in damaged:
        with pytest.raises(csq.InvalidInputError, match="Bob's message is (truncated|not a Super)"):
            protocol.referee(alice, message)


def test_mismatched_messages_are_refused():
    data = bytes(100)
    alice = ROW_COLUMN.alice_message(data)
    newer = b"SCHQ\x02" + ROW_COLUMN.bob_message(data)[5:-4]
    for bob, message in [
        (ROW_COLUMN.bob_message(data, error=1e-3), "different parameters"),
        (csq.Sha256Protocol().bob_message(data), "not made by RowColumnProtocol"),
        (alice, "other party"),
        (newer + zlib.crc32(newer).to_bytes(4), "format version 2"),
        (Message(3, BOB, 800, 20, 1, b"short").to_bytes(), "its own header"),
        (Message(3, BOB, 800, 0, 0, b"").to_bytes(), "its own header"),
        ("text", "must be bytes"),
    ]:
        with pytest.raises(csq.InvalidInputError, match=message):
            ROW_COLUMN.referee(alice, bob)
