"""The smallest file on which quantum fingerprints send less than a classical protocol."""

import bisect
import dataclasses
from typing import Any

from cirq_supercheq.experiment.links.choice import any_encoding, cheapest_scheme, quieter_links
from cirq_supercheq.experiment.rules.link import Limits
from cirq_supercheq.foundation.sizes import counted, format_duration
from cirq_supercheq.foundation.values import Value, arguments_of
from cirq_supercheq.link.link import Link, describe_link
from cirq_supercheq.planning.machines import FAULTS, classical_bits, code_fingerprints, machines_of
from cirq_supercheq.planning.surface_code import SurfaceCodeEstimate

# The search gives up at 64 PiB.
_MOST_BYTES = 1 << 56
# The smallest machine is sought on files of up to 32 times the first that wins. In the manual's
# table it is always found within 8 times.
_DOUBLINGS = 5


@dataclasses.dataclass(frozen=True, repr=False)
class BreakEven(Value):
    """The smallest file on which quantum fingerprints beat every classical protocol with a proof.

    To beat it, or win, is to send fewer qubits than it sends bits. `Plan.break_even` finds it.

    Attributes:
        num_bits: Its size, in whole bytes.
        sent: The qubits that each party sends, with the bits of any twirl.
        classical_bits: What the best classical protocol with a proof sends.
        machine: The smallest machine that wins on it, if a physical error was given.
        smallest_machine: The smallest that wins on a file of 1, 2, 4, ... 32 times the size. A
            larger file leaves room for more copies, and so for a sender that fails more often.
        smallest_machine_bits: The size of that file.
    """

    num_bits: int
    sent: int
    classical_bits: int
    machine: SurfaceCodeEstimate | None = None
    smallest_machine: SurfaceCodeEstimate | None = None
    smallest_machine_bits: int | None = None

    def to_dict(self) -> dict[str, Any]:
        """Returns it as plain values for JSON."""
        return {
            name: value.to_dict() if isinstance(value, SurfaceCodeEstimate) else value
            for name, value in arguments_of(self).items()
        }

    def __str__(self) -> str:
        text = (
            "quantum fingerprints first beat the classical protocols with a proof on files of "
            f"{counted(self.num_bits // 8, 'byte')}, where they send {self.sent:,} against "
            f"{self.classical_bits:,}."
        )
        if self.machine is not None:
            text += f" That takes an estimated {_size_and_time(self.machine)}."
        if self.smallest_machine is not None and self.smallest_machine_bits is not None:
            text += (
                f" The smallest machine that wins takes {_size_and_time(self.smallest_machine)}, "
                f"on {counted(self.smallest_machine_bits // 8, 'byte')}."
            )
        return text


def _size_and_time(machine: SurfaceCodeEstimate) -> str:
    time = format_duration(machine.prepare_seconds)
    return f"{machine.physical_qubits:,} physical qubits and {time}"


def find_break_even(link: Link, error: float, physical_error: float | None) -> BreakEven | None:
    """Returns the break-even over a link, or None if no file has one.

    Both costs rise with the file. So no file wins until the classical cost passes the quantum cost
    of a smaller one, and the search jumps straight there.
    """
    size = 1
    while size < _MOST_BYTES:
        num_bits = 8 * size
        if physical_error is None:
            scheme = cheapest_scheme(any_encoding(num_bits), num_bits, link, Limits(error))
        else:
            choices = code_fingerprints(num_bits)
            scheme = cheapest_scheme(choices, num_bits, link, Limits(error), fault=min(FAULTS))
        if scheme is None:
            return None
        sent, classical = link.cost_of(scheme.qubits_sent), classical_bits(num_bits, error)
        if sent < classical:
            found = BreakEven(num_bits, sent, classical)
            if physical_error is None:
                return found
            return _with_machines(found, link, error, physical_error)
        size = bisect.bisect_right(
            range(_MOST_BYTES), sent, lo=size, key=lambda n: classical_bits(8 * n, error)
        )
    return None


def _with_machines(found: BreakEven, link: Link, error: float, physical_error: float) -> BreakEven:
    """Adds the smallest machine that wins on that file, and the smallest on a few larger ones."""
    winners = {}
    for num_bits in (found.num_bits << doublings for doublings in range(_DOUBLINGS + 1)):
        machines = machines_of(code_fingerprints(num_bits), num_bits, link, error, physical_error)
        if machines and link.cost_of(machines[0].link_qubits) < classical_bits(num_bits, error):
            winners[num_bits] = machines[0]
    best = min(winners, key=lambda num_bits: winners[num_bits].physical_qubits)
    machine = winners[found.num_bits]
    sent = link.cost_of(machine.link_qubits)
    return BreakEven(found.num_bits, sent, found.classical_bits, machine, winners[best], best)


def what_would_win(link: Link, error: float, physical_error: float | None) -> str:
    """Returns, for a link on which no file wins, the nearest one on which some file does."""
    for quieter in quieter_links(link):
        if found := find_break_even(quieter, error, physical_error):
            nearest = f"With {describe_link(quieter)} and any code"
            return f"none over this link. {nearest}, {found}"
    return "none, even over a perfect link."
