"""Finding the bit order of imported counts, Cirq's or Qiskit's, from the counts themselves."""

from collections.abc import Mapping
from typing import Literal, TypeAlias

from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.jobs.job_file import Record
from cirq_supercheq.jobs.known_answers import check_answer
from cirq_supercheq.jobs.looks import self_comparisons
from cirq_supercheq.referee.decision import Tally
from cirq_supercheq.referee.swap import SwapTest

BitOrder: TypeAlias = Literal["cirq", "qiskit"]
Counts: TypeAlias = Mapping[str, int | float]

_ORDERS: tuple[BitOrder, ...] = ("cirq", "qiskit")
_FALSE_FINDING = 1e-6  # The chance that a confidence bound on a pass rate is wrong.
# Read in the wrong bit order, a Clifford self-test is unchanged, or passes at most this often.
_BEST_WRONG_PASS_RATE = 0.75


def in_cirq_order(counts: Counts, order: BitOrder) -> dict[str, int | float]:
    """Returns counts in the manifest's order. Qiskit writes the whole outcome backwards."""
    step = -1 if order == "qiskit" else 1
    return {outcome[::step]: count for outcome, count in counts.items()}


def find_bit_order(
    record: Record, counts: Mapping[str, Counts], stated: BitOrder | None
) -> BitOrder | None:
    """Returns the order that the counts show, or None if they fit both.

    Raises:
        InvalidInputError: If they are another job's, or contradict the `stated` order.
    """
    fitting = [order for order in _ORDERS if not wrong_answers(record, counts, order)]
    if not fitting:
        name = wrong_answers(record, counts, stated or "cirq")[0]
        raise InvalidInputError(
            f"These are not this job's counts: {name} should give {record.answers[name]}, and the "
            "known answers fit neither bit order. Use the job file that was exported for them, and "
            "keep a list in the order of the latest manifest. If "
            "a qubit was broken, leave out the known-answer circuits to read the rest unchecked."
        )
    found = fitting[0] if len(fitting) == 1 else _by_self_comparisons(record, counts, stated)
    if stated is not None and found not in (None, stated):
        raise InvalidInputError(
            f"The bit order was given as {stated}, but these counts fit only {found}. Use "
            f'--bit-order {found} (bit_order="{found}"), or leave it out.'
        )
    return found


def wrong_answers(record: Record, counts: Mapping[str, Counts], order: BitOrder) -> list[str]:
    """Returns the known-answer circuits whose counts, read in `order`, show something else."""
    return [
        name
        for name, answer in record.answers.items()
        if name in counts
        and check_answer(answer, record.decoding(name), in_cirq_order(counts[name], order))
        == "wrong"
    ]


def _by_self_comparisons(
    record: Record, counts: Mapping[str, Counts], stated: BitOrder | None
) -> BitOrder | None:
    """Returns the order in which each file passes the test against itself clearly more often."""
    test = record.request.test
    names = [name for name in self_comparisons(record) if name in counts]
    if not (names and isinstance(test, SwapTest) and test.is_plain):
        return None

    def passes(order: BitOrder) -> Tally:
        tallies = (record.decoding(n).tally(test, in_cirq_order(counts[n], order)) for n in names)
        return sum(tallies, Tally(0, 0))

    forwards, backwards = map(passes, _ORDERS)
    if forwards.low(_FALSE_FINDING) > backwards.high(_FALSE_FINDING):
        return "cirq"
    if backwards.low(_FALSE_FINDING) <= forwards.high(_FALSE_FINDING):
        return None
    if forwards.low(_FALSE_FINDING) <= 0.5 or backwards.low(_FALSE_FINDING) > _BEST_WRONG_PASS_RATE:
        return "qiskit"
    if stated is None:
        raise InvalidInputError(
            f"The bit order is unclear: each file passes {forwards.passes / forwards.shots:.0%} "
            f"of the tests against itself in Cirq's, and {backwards.passes / backwards.shots:.0%} "
            "in Qiskit's. Give --bit-order cirq or qiskit (bit_order=...)."
        )
    return None
