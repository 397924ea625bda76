"""The router's inner loop: a beam search for the SWAPs that lose the least fidelity.

A state is a partial route: where each qubit is, and which steps of the circuit have run. Its score,
which the search minimises, is the sum of

- the loss so far in SWAPs, and in gates beyond what they would lose on a median coupler;
- a lookahead: the distance between the qubits of each waiting gate, weighted less the more waiting
  gates precede it;
- the estimated length of the whole circuit, times the loss in a unit of time.

A move takes a gate that is ready, swaps its two qubits along a cheapest path until they meet, and
runs every step that then can. Each coupler of the path is tried as the meeting point. States with
equally many finished steps share a bucket, which keeps the best `width` of them. The buckets are
expanded in order, and the best state of the last one is the route.

Only plain indexing is used, so the same code runs on lists in Python, where small problems need not
wait for Numba, and on arrays under Numba. Both give the same route.
"""

from typing import Any, NamedTuple

Numbers = Any
"""A flat list or array. A table with a row and a column for each site is stored row by row."""

BUCKETS = 16
"""The buckets are reused in a ring, so one move may run at most `BUCKETS - 1` steps."""

# A state is one row of integers and one of reals. The integers start with what is also saved as a
# row of the history: its parent's row there, its move, and the steps that the move let run.
PARENT, START, VIA, END, MEETING, NUM_RAN, RAN = range(7)
HISTORY_ROW = RAN + BUCKETS
# Then come the length of its window, the first step after the window, and a checksum of the sites
# of its waiting gates. States with equal checksums count as duplicates.
_WAITING, _UPCOMING, _CHECKSUM, QUBITS = range(HISTORY_ROW, HISTORY_ROW + 4)
# Then a record for each qubit: its site, its partner in its last gate, that gate's CZs, and how
# many steps it has had. Last comes the window: the earliest steps that have not run.
_SITE, _PARTNER, _SHARED, _STEPS_HAD, PER_QUBIT = range(5)
# The reals are the score, the loss so far, and the time at which each qubit is free.
SCORE, COST, TIMES = range(3)

NOBODY = -1

# The effects below are on the total loss in routing 8 circuits of 50 random CZs on 14 qubits, from
# a fixed layout on `HeavyHexDevice.lattice(2, 8)`, with a width of 8.
#
# How many ready gates each state tries moves for. 1 loses 5% more; 6 loses 2% less, but is slower.
_READY_GATES = 3
# The weight of a waiting gate's distance, which is about the CZs of a merged SWAP, and the factor
# for each waiting gate before it. Halving either, doubling the weight or dropping the discount
# loses 3% to 5% more.
_LOOKAHEAD, _DISCOUNT = 2.2, 0.7
# On a longer path, only the middle coupler and two at each end are tried, to limit the time.
_LONGEST_FULL_PATH = 6


class Sites(NamedTuple):
    """A `Lattice`. The neighbours of site s are `neighbours[offsets[s] : offsets[s + 1]]`."""

    size: int
    offsets: Numbers
    neighbours: Numbers
    hops: Numbers
    distance: Numbers
    gate_time: Numbers
    towards: Numbers


class Steps(NamedTuple):
    """An `Outline`. Step s has the `wires` and `runs` from `offsets[s]` to `offsets[s + 1]`."""

    size: int
    num_qubits: int
    offsets: Numbers
    wires: Numbers
    runs: Numbers
    gates: Numbers
    tails: Numbers


class Prices(NamedTuple):
    """The weights in a route's score.

    Attributes:
        time: The cost of a unit of time.
        empty_is_known: Whether the sites that hold no qubit are in |0>.
        known_at: For each qubit, two counts of finished steps at which a SWAP with it is one CZ
            cheaper: 0 if it starts in |0>, and its total if `Router.cheap_when_done`. A count
            that does not apply is `NOBODY`.
    """

    time: float
    empty_is_known: bool
    known_at: Numbers


class Beam(NamedTuple):
    """The states of a search, and its working memory.

    Slot `bucket * width + i` holds a state if `i < filled[bucket]`. The last slot is for the child
    that is being built. `position` holds the steps done so far, and the rows of `history` in use.
    """

    width: int
    window: int
    int_row: int
    real_row: int
    ints: Numbers
    reals: Numbers
    filled: Numbers
    position: Numbers
    history: Numbers
    holder: Numbers  # The qubit at each site.
    path: Numbers
    ready: Numbers
    blocker: Numbers  # The run of the first waiting step on each wire.
    lookahead: Numbers  # The weight of the next waiting gate on each qubit.
    busy: Numbers  # When each qubit's waiting gates would end.


def search(sites: Sites, steps: Steps, prices: Prices, beam: Beam, until: int) -> int:
    """Expands the states with fewer than `until` steps done.

    At first, the last slot must hold the layout. At the end, the history's last row is the best.

    Returns:
        The slot of the best finished state, or `NOBODY` if there is more to do.
    """
    if beam.position[1] == 0:
        _run_steps(sites, steps, prices, beam)
        _keep_if_better(beam, 0)
    while beam.position[0] < until or beam.position[0] == steps.size:
        done = beam.position[0]
        bucket = done % BUCKETS
        first = bucket * beam.width
        if done == steps.size:
            best: int = first
            for slot in range(first, first + beam.filled[bucket]):
                if beam.reals[slot * beam.real_row] < beam.reals[best * beam.real_row]:
                    best = slot
            _add_to_history(beam, best)
            return best
        for slot in range(first, first + beam.filled[bucket]):
            _expand(sites, steps, prices, beam, slot)
        beam.filled[bucket] = 0
        beam.position[0] += 1
    return NOBODY


def _add_to_history(beam: Beam, slot: int) -> int:
    """Appends a state's move to the history, and returns its row there."""
    row: int = beam.position[1]
    for i in range(HISTORY_ROW):
        beam.history[row * HISTORY_ROW + i] = beam.ints[slot * beam.int_row + i]
    beam.position[1] += 1
    return row


def _expand(sites: Sites, steps: Steps, prices: Prices, beam: Beam, slot: int) -> None:
    """Builds a child of the state for each move of its ready gates, and keeps the good ones."""
    row = _add_to_history(beam, slot)
    child = BUCKETS * beam.width
    records, move = slot * beam.int_row + QUBITS, child * beam.int_row
    for choice in range(_find_ready(sites, steps, beam, slot)):
        step = beam.ready[choice]
        start = end = beam.ints[records + _SITE]
        if steps.gates[step]:
            start = beam.ints[records + PER_QUBIT * steps.wires[steps.offsets[step]]]
            end = beam.ints[records + PER_QUBIT * steps.wires[steps.offsets[step] + 1]]
        for i in range(
            sites.offsets[start], max(sites.offsets[start + 1], sites.offsets[start] + 1)
        ):
            via = sites.neighbours[i] if start != end else start
            length = _trace(sites, beam, start, via, end)
            for meeting in range(length):
                if (
                    length > _LONGEST_FULL_PATH
                    and 1 < meeting < length - 2
                    and meeting != length // 2
                ):
                    continue
                _copy(beam, slot, child)
                beam.ints[move + PARENT], beam.ints[move + MEETING] = row, meeting
                beam.ints[move + START], beam.ints[move + END] = start, end
                beam.ints[move + VIA] = via
                _make_swaps(sites, steps, prices, beam, length, meeting)
                _run_steps(sites, steps, prices, beam)
                _keep_if_better(beam, beam.position[0])


def _find_ready(sites: Sites, steps: Steps, beam: Beam, slot: int) -> int:
    """Puts in `ready` the first waiting step, then the ready gates that are nearest to running."""
    records = slot * beam.int_row + QUBITS
    window = records + PER_QUBIT * steps.num_qubits
    beam.ready[0] = beam.ints[window]
    found = 1
    for i in range(beam.ints[slot * beam.int_row + _WAITING]):
        step = beam.ints[window + i]
        if i and steps.gates[step] and not _is_blocked(steps, beam, step):
            a = beam.ints[records + PER_QUBIT * steps.wires[steps.offsets[step]]]
            b = beam.ints[records + PER_QUBIT * steps.wires[steps.offsets[step] + 1]]
            # Sorted by hops and then by step, as one number.
            key, place = sites.hops[a * sites.size + b] * steps.size + step, found
            while place > 1 and beam.ready[place - 1] > key:
                beam.ready[place] = beam.ready[place - 1]
                place -= 1
            beam.ready[place] = key
            found = min(found + 1, _READY_GATES)
        _block(steps, beam, step)
    for i in range(1, found):
        beam.ready[i] %= steps.size
    _unblock(beam)
    return found


def _trace(sites: Sites, beam: Beam, start: int, via: int, end: int) -> int:
    """Puts in `path` the cheapest way through `via`, and returns its length; 0 for a detour."""
    row = end * sites.size
    is_nearer = sites.hops[row + via] < sites.hops[row + start]
    if not (is_nearer or via == sites.towards[row + start] or via == end):
        return 0
    beam.path[0], beam.path[1] = start, via
    length = 1
    while beam.path[length] != end:
        beam.path[length + 1] = sites.towards[row + beam.path[length]]
        length += 1
        if beam.path[length] == start:
            return 0
    return length


def _make_swaps(
    sites: Sites, steps: Steps, prices: Prices, beam: Beam, length: int, meeting: int
) -> None:
    """Swaps the qubits at the ends of `path` until they share its coupler number `meeting`.

    It changes the child. A SWAP is charged the CZs that it will take once merged: three in general,
    two if one state is known, none if both are, and one or none straight after a gate on the same
    pair.
    """
    ints, reals, holder = beam.ints, beam.reals, beam.holder
    child = BUCKETS * beam.width
    records, real = child * beam.int_row + QUBITS, child * beam.real_row
    for i in range(length + 1):
        holder[beam.path[i]] = NOBODY
    for qubit in range(steps.num_qubits):
        holder[ints[records + PER_QUBIT * qubit]] = qubit
    for i in range(length - 1):
        coupler = i if i < meeting else length - 1 - i + meeting
        a, b = beam.path[coupler], beam.path[coupler + 1]
        first, second = holder[a], holder[b]
        gates, time = 3, 0.0
        for qubit in (first, second):
            if qubit == NOBODY:
                gates -= prices.empty_is_known
            else:
                had = ints[records + PER_QUBIT * qubit + _STEPS_HAD]
                gates -= had == prices.known_at[2 * qubit] or had == prices.known_at[2 * qubit + 1]
                time = max(time, reals[real + TIMES + qubit])
        gates = 0 if gates == 1 else gates
        if (
            min(first, second) != NOBODY
            and ints[records + PER_QUBIT * first + _PARTNER] == second
            and ints[records + PER_QUBIT * second + _PARTNER] == first
        ):
            gates = min(gates, int(ints[records + PER_QUBIT * first + _SHARED] < 3))
        reals[real + COST] += gates * sites.distance[a * sites.size + b]
        holder[a], holder[b] = second, first
        for qubit, site in ((first, b), (second, a)):
            if qubit != NOBODY:
                ints[records + PER_QUBIT * qubit + _SITE] = site
                ints[records + PER_QUBIT * qubit + _PARTNER] = NOBODY
                reals[real + TIMES + qubit] = time + gates * sites.gate_time[a * sites.size + b]


def _run_steps(sites: Sites, steps: Steps, prices: Prices, beam: Beam) -> None:
    """Runs every step that the child can, refills its window, and scores it."""
    ints, reals, lookahead, busy = beam.ints, beam.reals, beam.lookahead, beam.busy
    child = BUCKETS * beam.width
    base, real = child * beam.int_row, child * beam.real_row
    records = base + QUBITS
    window = records + PER_QUBIT * steps.num_qubits
    finish = 0.0
    for qubit in range(steps.num_qubits):
        lookahead[qubit], busy[qubit] = _LOOKAHEAD, reals[real + TIMES + qubit]
        finish = max(finish, busy[qubit])
    were_waiting, upcoming = ints[base + _WAITING], ints[base + _UPCOMING]
    read = waiting = ran = checksum = 0
    ahead = 0.0
    while waiting < beam.window and (read < were_waiting or upcoming < steps.size):
        if read < were_waiting:
            step = ints[window + read]
            read += 1
        else:
            step = upcoming
            upcoming += 1
        can_run = ran < BUCKETS - 1 and not _is_blocked(steps, beam, step)
        gates = steps.gates[step]
        if gates:
            p, q = steps.wires[steps.offsets[step]], steps.wires[steps.offsets[step] + 1]
            first, second = records + PER_QUBIT * p, records + PER_QUBIT * q
            pair = ints[first] * sites.size + ints[second]
            can_run = can_run and sites.hops[pair] == 1
            if can_run:
                length = gates * sites.gate_time[pair]
                time = max(reals[real + TIMES + p], reals[real + TIMES + q]) + length
                reals[real + TIMES + p] = reals[real + TIMES + q] = time
                # Every route pays for each gate, so only the excess may tell states apart.
                reals[real + COST] += gates * (sites.distance[pair] - 1)
                ints[first + _PARTNER], ints[second + _PARTNER] = q, p
                ints[first + _SHARED] = ints[second + _SHARED] = gates
                ints[first + _STEPS_HAD] += 1
                ints[second + _STEPS_HAD] += 1
                busy[p], busy[q] = max(busy[p], time), max(busy[q], time)
            else:
                weight = min(lookahead[p], lookahead[q])
                ahead += weight * (sites.distance[pair] - 1)
                lookahead[p] = lookahead[q] = weight * _DISCOUNT
                busy[p] = busy[q] = (
                    max(busy[p], busy[q]) + gates + weight * (sites.hops[pair] - 1) / 2
                )
                checksum += (pair + 1) * (step + 1) * (pair % 7 + 1)
            finish = max(finish, busy[p] + steps.tails[step], busy[q] + steps.tails[step])
        if can_run:
            ints[base + RAN + ran] = step
            ran += 1
        else:
            _block(steps, beam, step)
            ints[window + waiting] = step
            waiting += 1
    ints[base + NUM_RAN], ints[base + _CHECKSUM] = ran, checksum
    ints[base + _WAITING], ints[base + _UPCOMING] = waiting, upcoming
    reals[real + SCORE] = reals[real + COST] + ahead + prices.time * finish
    _unblock(beam)


def _is_blocked(steps: Steps, beam: Beam, step: int) -> bool:
    """Returns whether an earlier waiting step that does not commute with `step` shares a wire."""
    for i in range(steps.offsets[step], steps.offsets[step + 1]):
        blocker = beam.blocker[steps.wires[i]]
        if blocker != NOBODY and blocker != steps.runs[i]:
            return True
    return False


def _block(steps: Steps, beam: Beam, step: int) -> None:
    for i in range(steps.offsets[step], steps.offsets[step + 1]):
        if beam.blocker[steps.wires[i]] == NOBODY:
            beam.blocker[steps.wires[i]] = steps.runs[i]


def _unblock(beam: Beam) -> None:
    for wire in range(len(beam.blocker)):
        beam.blocker[wire] = NOBODY


def _keep_if_better(beam: Beam, done: int) -> None:
    """Adds the child to its bucket, replacing a worse duplicate, or the worst if it is full."""
    child = BUCKETS * beam.width
    bucket = (done + beam.ints[child * beam.int_row + NUM_RAN]) % BUCKETS
    checksum = beam.ints[child * beam.int_row + _CHECKSUM]
    worst = first = bucket * beam.width
    is_duplicate = False
    for slot in range(first, first + beam.filled[bucket]):
        is_duplicate = beam.ints[slot * beam.int_row + _CHECKSUM] == checksum
        if is_duplicate or beam.reals[slot * beam.real_row] > beam.reals[worst * beam.real_row]:
            worst = slot
        if is_duplicate:
            break
    if not is_duplicate and beam.filled[bucket] < beam.width:
        _copy(beam, child, first + beam.filled[bucket])
        beam.filled[bucket] += 1
    elif beam.reals[child * beam.real_row] < beam.reals[worst * beam.real_row]:
        _copy(beam, child, worst)


def _copy(beam: Beam, source: int, target: int) -> None:
    for i in range(beam.int_row):
        beam.ints[target * beam.int_row + i] = beam.ints[source * beam.int_row + i]
    for i in range(beam.real_row):
        beam.reals[target * beam.real_row + i] = beam.reals[source * beam.real_row + i]


# What `router` has Numba compile along with `search`. Only the innermost are inlined.
INNERMOST = (_is_blocked, _block, _unblock, _copy)
SUBROUTINES = (
    _add_to_history,
    _expand,
    _find_ready,
    _trace,
    _make_swaps,
    _run_steps,
    _keep_if_better,
    *INNERMOST,
)
