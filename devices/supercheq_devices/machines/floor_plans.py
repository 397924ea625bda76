"""Where IBM's qubits lie, by their numbers, on the chips of each generation."""

import itertools
from collections.abc import Collection, Iterator

Place = tuple[int, int]

_MAX_COLUMNS = 200
# The 27-qubit Falcon is numbered by columns. Each line here is a row of it, with None for a gap.
_FALCON = (
    (None, None, None, 6, None, None, None, 17),
    (0, 1, 4, 7, 10, 12, 15, 18, 21, 23),
    (None, 2, None, None, None, 13, None, None, None, 24),
    (None, 3, 5, 8, 11, 14, 16, 19, 22, 25, 26),
    (None, None, None, 9, None, None, None, 20),
)


def floor_plan(couplers: Collection[tuple[int, int]], num_qubits: int) -> list[Place] | None:
    """Returns the (x, y) of each qubit on a chip that has all these couplers, if one is known.

    Two qubits of a chip with no dead part are coupled exactly if they lie one step apart.
    """
    for chip in _chips():
        places = list(itertools.islice(chip, num_qubits))
        if len(places) == num_qubits and all(
            abs(places[a][0] - places[b][0]) + abs(places[a][1] - places[b][1]) == 1
            for a, b in couplers
        ):
            return places
    return None


def lattice_places(cols: int, first_bridges: tuple[int, int] = (3, 1)) -> Iterator[Place]:
    """Yields the places of an endless lattice numbered line, bridges, line, bridges, ...

    Args:
        cols: The qubits on each line.
        first_bridges: The column of the first bridge below an even line, and below an odd one.
    """
    for row in itertools.count():
        yield from ((x, -2 * row) for x in range(cols))
        yield from ((x, -2 * row - 1) for x in range(first_bridges[row % 2], cols, 4))


def _chips() -> Iterator[Iterator[Place]]:
    falcon = {q: (x, -y) for y, row in enumerate(_FALCON) for x, q in enumerate(row)}
    yield (falcon[qubit] for qubit in range(27))
    yield lattice_places(16)  # Heron, 156 qubits.
    yield lattice_places(15, (0, 2))  # Heron, 133 qubits.
    yield (p for p in lattice_places(15, (0, 2)) if p not in ((14, 0), (0, -12)))  # Eagle.
    yield from map(lattice_places, range(4, _MAX_COLUMNS + 1))
    yield from map(_square_places, range(2, _MAX_COLUMNS + 1))  # Nighthawk has rows of 10.


def _square_places(cols: int) -> Iterator[Place]:
    return ((qubit % cols, -(qubit // cols)) for qubit in itertools.count())
