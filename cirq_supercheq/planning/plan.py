"""The paper's Table 1 for a real file size: what each protocol costs, and which costs least."""

import dataclasses
import functools
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cirq_supercheq.experiment.links.choice import FAMILIES, any_encoding, required_scheme
from cirq_supercheq.experiment.rules.link import Limits
from cirq_supercheq.foundation.bits import as_bits
from cirq_supercheq.foundation.errors import InvalidInputError, TooLargeError
from cirq_supercheq.foundation.printing import Printable, wrapped
from cirq_supercheq.foundation.sizes import counted, format_bits, parse_bits
from cirq_supercheq.foundation.validation import require_int, require_probability
from cirq_supercheq.foundation.values import OMITTED_AT_DEFAULT, Value
from cirq_supercheq.link.link import Link, describe_link, require_link
from cirq_supercheq.planning import plan_tables as tables
from cirq_supercheq.planning.break_even import BreakEven, find_break_even, what_would_win
from cirq_supercheq.planning.costs import Cost, protocol_costs
from cirq_supercheq.planning.machines import PERFECT_LINK, machines_for
from cirq_supercheq.planning.surface_code import SurfaceCodeEstimate, require_within_model

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The longest file whose length fits the header of a classical message: 2 EiB.
_MAX_BITS = 2**64 - 1
# The default cap on physical qubits, as a multiple of the smallest machine's, which is very slow.
# For 1 MiB over a link with error 0.01, 1.5 times the qubits take 4 minutes in place of 6 hours.
_ROOM_FOR_SPEED = 1.5


@dataclasses.dataclass(frozen=True, repr=False)
class Plan(Printable, Value):
    """Every protocol's cost for one file size. `plan["graph"]` looks one up by name.

    Attributes:
        num_bits: The file size.
        error: The largest chance of a false "equal".
        costs: The protocols, in the order of the paper's Table 1.
        physical_error: The error rate of the machine's gates, if `surface_code` was asked for.
        link: The link, if one was given. Protocols that cannot get a verdict over it are left out.
        max_physical_qubits: The cap on the size of a machine, if one was given.
    """

    num_bits: int
    error: float
    costs: tuple[Cost, ...]
    physical_error: float | None = None
    link: Link | None = dataclasses.field(default=None, metadata=OMITTED_AT_DEFAULT)
    max_physical_qubits: int | None = dataclasses.field(default=None, metadata=OMITTED_AT_DEFAULT)

    @property
    def cheapest(self) -> Cost:
        """The protocol that meets the conditions and sends the least, a qubit counting as a bit."""
        return min((cost for cost in self.costs if not cost.excluded), key=_rank)

    @property
    def cheapest_proven(self) -> Cost:
        """The cheapest protocol whose bound rests on no assumption."""
        allowed = (cost for cost in self.costs if not cost.excluded)
        return min((cost for cost in allowed if cost.proven), key=_rank)

    @functools.cached_property
    def machines(self) -> dict[str, tuple[SurfaceCodeEstimate, ...]]:
        """For each proven fingerprint, estimated machines from the smallest to the fastest.

        If some machines send less than the classical protocols with a proof, only those are
        listed. It is empty without a `physical_error`.
        """
        if self.physical_error is None:
            return {}
        setting = (self.num_bits, self.link or PERFECT_LINK, self.error, self.physical_error)
        proven = (cost for cost in self.costs if cost.name.partition("+")[0] in FAMILIES)
        return {cost.name: found for cost in proven if (found := machines_for(cost, *setting))}

    @property
    def surface_code(self) -> dict[str, SurfaceCodeEstimate]:
        """The fastest of each fingerprint's `machines` within the cap on physical qubits.

        Without a cap, that is within one and a half times the qubits of the smallest.
        """
        chosen = {}
        for name, machines in self.machines.items():
            cap = self.max_physical_qubits or _ROOM_FOR_SPEED * machines[0].physical_qubits
            if fitting := [machine for machine in machines if machine.physical_qubits <= cap]:
                chosen[name] = fitting[-1]
        return chosen

    @functools.cached_property
    def break_even(self) -> BreakEven | None:
        """The smallest file on which fingerprints beat every proven classical protocol, if any."""
        return find_break_even(self.link or PERFECT_LINK, self.error, self.physical_error)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Plots what is sent against the file size, or over a link against the link's error.

        Args:
            ax: The Matplotlib axes to draw on. The default is a new figure.

        Returns:
            The axes.
        """
        from cirq_supercheq.planning.link_plot import plot_links
        from cirq_supercheq.planning.plan_plot import plot_costs

        if self.link is None:
            return plot_costs(self.num_bits, self.error, ax)
        return plot_links(self.num_bits, self.link, self.error, ax)

    def to_dict(self) -> dict[str, Any]:
        """Returns the plan as plain values for JSON."""
        return {
            "num_bits": self.num_bits,
            "error": self.error,
            "cheapest": self.cheapest.name,
            "cheapest_proven": self.cheapest_proven.name,
            "costs": [cost.to_dict() for cost in self.costs],
            "physical_error": self.physical_error,
            "surface_code_estimate": {name: x.to_dict() for name, x in self.surface_code.items()},
            "machines": {name: [x.to_dict() for x in xs] for name, xs in self.machines.items()},
            "max_physical_qubits": self.max_physical_qubits,
            "link": self.link and dataclasses.asdict(self.link),
            "break_even": self.link and self.break_even and self.break_even.to_dict(),
        }

    def __getitem__(self, name: str) -> Cost:
        return {cost.name: cost for cost in self.costs}[name]

    def __str__(self) -> str:
        is_over_link = self.link is not None
        heading = f"What each party sends for files of {describe_size(self.num_bits)}"
        if self.link is not None:
            heading += f", over a link with {describe_link(self.link)}"
        heading += f". The chance of a wrong verdict is at most {self.error:g}."
        parts = [
            wrapped(heading, tables.COLUMNS),
            tables.traffic_table(self.costs),
            tables.traffic_notes(self.costs, is_over_link=is_over_link),
            tables.how_to_run(self.costs, is_over_link=is_over_link),
            tables.gate_table(self.costs),
        ]
        if self.physical_error is not None:
            classical = self["row-column"]
            parts.append(tables.machine_table(self.surface_code, classical, self.physical_error))
            parts.append(tables.trade_table(self.machines.get("code", ())))
        if self.link is not None:
            found = self.break_even or what_would_win(self.link, self.error, self.physical_error)
            parts.append(wrapped(f"Break-even: {found}", tables.COLUMNS, hanging=2))
        parts.append(
            f"Cheapest: {_named(self.cheapest)}\n"
            f"Cheapest with a proof: {_named(self.cheapest_proven)}"
        )
        return "\n\n".join(filter(None, parts))


def plan(
    num_bits: int | str | os.PathLike[str],
    error: float = 1e-6,
    *,
    incremental: bool = False,
    max_qubits: int | None = None,
    physical_error: float | None = None,
    link: Link | None = None,
    max_physical_qubits: int | None = None,
) -> Plan:
    """Returns every protocol's cost for files of one size.

    `compare(a, b, cost.encoding, error, test=cost.test)` sends what a row says, and so does a
    quantum row over the same `link`.

    The random-circuit encodings are sized by the paper's two theorems, to keep all files of that
    length apart at once. That is usually wider than their defaults, which serve any pair that was
    not picked to collide. The brickwork depth is the one that Theorem 2 proves, with its constant
    taken as 1.

    >>> costs = plan("1GiB")
    >>> costs["hypergraph"].sent, costs["qudit"].sent, costs.cheapest_proven.name
    (56610, 4200, 'code')

    Args:
        num_bits: The file size: a number of bits (not bytes), a text such as "1GiB" or "15 bits",
            or the `pathlib.Path` of a file of that size.
        error: The largest chance of a false "equal".
        incremental: Whether `cheapest` considers only protocols that update at a constant cost
            after a bit flips.
        max_qubits: If given, `cheapest` considers no fingerprint of more qubits than this.
        physical_error: Also estimates the surface-code machines, for gates with this error rate.
        link: Each party's channel to the referee. The default is a perfect one.
        max_physical_qubits: The most physical qubits of a machine in `Plan.surface_code`.

    Raises:
        InvalidInputError: If the size cannot be understood, an error rate is out of range, or the
            link is too noisy for any verdict.
        TooLargeError: If no machine is within the cap, or the link's code is too small.
    """
    num_bits = require_int("num_bits", size_in_bits(num_bits), 0, _MAX_BITS)
    error = require_probability("error", error, exclusive=True)
    if physical_error is not None:
        physical_error = require_within_model(physical_error, error)
    if max_qubits is not None:
        max_qubits = require_int("max_qubits", max_qubits, 0)
    if max_physical_qubits is not None:
        max_physical_qubits = require_int("max_physical_qubits", max_physical_qubits, 1)
        if physical_error is None:
            raise InvalidInputError(
                "A cap on physical qubits needs their error rate. Add a physical error, say 1e-3."
            )
    if link is not None:
        required_scheme(any_encoding(num_bits), num_bits, require_link(link), Limits(error))
    costs = protocol_costs(
        num_bits, error, incremental=incremental, max_qubits=max_qubits, link=link
    )
    made = Plan(num_bits, error, tuple(costs.values()), physical_error, link, max_physical_qubits)
    if made.max_physical_qubits is not None and made.machines and not made.surface_code:
        least = min(machines[0].physical_qubits for machines in made.machines.values())
        raise TooLargeError(
            f"No machine for {format_bits(num_bits)} fits in {max_physical_qubits:,} physical "
            f"qubits. The smallest has {least:,}: raise the cap, or lower the physical error."
        )
    return made


def size_in_bits(size: int | str | os.PathLike[str]) -> int:
    """Returns the bits in a size that is a number of them, a text such as "1GiB", or a file."""
    if isinstance(size, os.PathLike):
        if Path(size).is_char_device():
            raise InvalidInputError(f"{size} is a device, and has no size. Give one such as 1GiB.")
        return as_bits(size).num_bits
    return parse_bits(size) if isinstance(size, str) else size


def describe_size(num_bits: int) -> str:
    """Returns a size in bits and in bytes, so that one given in the wrong unit stands out.

    >>> describe_size(2**20), describe_size(15)
    ('1,048,576 bits (128 KiB)', '15 bits')
    """
    in_bits, in_bytes = counted(num_bits, "bit"), format_bits(num_bits)
    return in_bits if "bit" in in_bytes else f"{in_bits} ({in_bytes})"


def _rank(cost: Cost) -> tuple[int, bool]:
    """Orders by what is sent. A tie goes to the classical protocol."""
    return cost.sent, not cost.classical


def _named(cost: Cost) -> str:
    sent = counted(cost.sent, "classical bit") if cost.classical else f"{cost.sent:,} {cost.unit}"
    return f"{cost.name}, {sent}"
