"""The fingerprint of Buhrman, Cleve, Watrous and de Wolf, on an explicit code."""

import dataclasses
import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import cirq
import numpy as np
import numpy.typing as npt

from cirq_supercheq.encodings.layout import Layout
from cirq_supercheq.encodings.phase import binary_field, moebius
from cirq_supercheq.encodings.phase.additive_fft import evaluate_everywhere
from cirq_supercheq.encodings.phase.ancillas.look_up import look_ups
from cirq_supercheq.encodings.phase.base import PhaseEncoding, multi_controlled_z
from cirq_supercheq.encodings.phase.binary_field import Elements
from cirq_supercheq.foundation.bits import Bits, differences
from cirq_supercheq.foundation.errors import InvalidInputError, TooLargeError
from cirq_supercheq.foundation.progress import Progress
from cirq_supercheq.foundation.sizes import counted
from cirq_supercheq.foundation.threads import map_in_threads
from cirq_supercheq.foundation.validation import require_flag, require_int, require_memory
from cirq_supercheq.foundation.values import OMITTED_AT_DEFAULT

# The kernels hold a field element, and its modulus, in one 64-bit word.
MAX_FIELD_BITS = 63
# A long polynomial is split into this many interleaved ones, so that the processor can overlap
# their table look-ups. The number was not tuned.
_LANES = 16
# The largest m for which the polynomial is evaluated at all 2^m points. More would take minutes.
_LARGEST_WHOLE_FIELD = 26


class _Shape(NamedTuple):
    """The size of the code for one length of file.

    Attributes:
        degree: The m of GF(2^m).
        terms: The number of coefficients that the file fills.
        most_roots: The most points at which the polynomials of two distinct files agree.
    """

    degree: int
    terms: int
    most_roots: int

    @property
    def overlap(self) -> float:
        return self.most_roots / (1 << self.degree)


@dataclasses.dataclass(frozen=True, repr=False)
class CodeEncoding(PhaseEncoding):
    """A Reed-Solomon code joined to the Hadamard code: O(log N) qubits, with a proven bound.

    The file is the k coefficients of a polynomial P over GF(2^m), constant term first, and the
    state on 2m qubits is the sum of (-1)^<P(x), y> |x, y>. Distinct polynomials agree at no more
    than k - 1 points, so the overlap is at most (k - 1)/2^m. The circuit takes about as many gates
    as the file has bits, or with ancillas about the square root of that many Toffolis.

    >>> CodeEncoding().qubits_needed(8 * 2**30)
    60
    >>> encoding = CodeEncoding(pauli_proof=True, field_bits=21)
    >>> encoding.qubits_needed(8 * 2**20), round(encoding.max_fidelity(8 * 2**20), 4)
    (42, 0.0363)

    Attributes:
        pauli_proof: Whether the bound is to hold under any Pauli error on the finished state, as a
            link needs. The file is then the coefficients of x to x^(K - 2), for the least odd K
            that suffices, and P ends in x^K. The overlap is at most (K - 1)/2^m.
        field_bits: m, up to 63. Each further bit costs two qubits, and divides the largest fidelity
            by four. The default is the least that keeps the overlap within 1/2.
    """

    pauli_proof: bool = dataclasses.field(default=False, metadata=OMITTED_AT_DEFAULT)
    field_bits: int | None = dataclasses.field(default=None, metadata=OMITTED_AT_DEFAULT)

    def __post_init__(self) -> None:
        object.__setattr__(self, "pauli_proof", require_flag("pauli_proof", self.pauli_proof))
        if self.field_bits is not None:
            degree = require_int("field_bits", self.field_bits, 1, MAX_FIELD_BITS)
            object.__setattr__(self, "field_bits", degree)

    @property
    def bound_survives_link(self) -> bool:
        return self.pauli_proof

    def least_field_bits(self, num_bits: int) -> int:
        """Returns the least `field_bits` that keeps distinct files of this length apart."""
        return next(m for m in itertools.count(1) if self._in_field(num_bits, m).overlap < 1)

    def qubits_needed(self, num_bits: int) -> int:
        return 2 * self._shape(num_bits).degree

    def gates_needed(self, num_bits: int) -> int:
        degree = self._shape(num_bits).degree
        return 2 * degree + (degree << degree)

    def max_fidelity(self, num_bits: int) -> float:
        return self._shape(num_bits).overlap ** 2

    def phase_difference(
        self, a: Bits, b: Bits, points: npt.NDArray[np.bool_], progress: Progress | None = None
    ) -> npt.NDArray[np.bool_]:
        return self._signs((a, b), points, progress)

    def phases(
        self, file: Bits, points: npt.NDArray[np.bool_], progress: Progress | None = None
    ) -> npt.NDArray[np.bool_]:
        return self._signs((file,), points, progress)

    def overlap(self, a: Bits, b: Bits) -> float:
        return float(np.mean(self._codeword(a, b) == 0))

    def _operations(self, bits: Bits, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.OP_TREE]:
        monomials, degree = self._monomials(bits), len(qubits) // 2
        x_by_bit, y_by_bit = qubits[:degree][::-1], qubits[degree:][::-1]
        yield cirq.H.on_each(qubits)
        for bit, y in enumerate(y_by_bit):
            for monomial in np.flatnonzero(monomials >> np.uint64(bit) & np.uint64(1)):
                controls = [x for place, x in enumerate(x_by_bit) if monomial >> place & 1]
                yield multi_controlled_z(len(controls) + 1).on(*reversed(controls), y)

    def _layouts(self, num_bits: int, ancillas: int) -> Iterator[Layout]:
        # A subclass with gates of its own may prepare another state.
        if type(self)._operations is CodeEncoding._operations:
            yield from look_ups(self._monomials, self._shape(num_bits).degree)

    def _monomials(self, bits: Bits) -> Elements:
        """Returns P(x) as polynomials in the bits of x: entry s has the coefficients of mask s."""
        table = self._codeword(bits)
        moebius.transform(table)
        return table

    def _phases(self, bits: Bits) -> npt.NDArray[np.uint8]:
        codeword = self._codeword(bits)
        every_y = np.arange(len(codeword), dtype=np.uint64)
        return np.asarray(np.bitwise_count(codeword[:, np.newaxis] & every_y) & 1).ravel()

    def _signs(
        self, files: Sequence[Bits], points: npt.NDArray[np.bool_], progress: Progress | None
    ) -> npt.NDArray[np.bool_]:
        """Returns <P(x), y> at each point, where P is the sum of one or two files' polynomials."""
        degree = points.shape[1] // 2
        place_values = np.uint64(1) << np.arange(degree, dtype=np.uint64)[::-1]
        x, y = points[:, :degree] @ place_values, points[:, degree:] @ place_values
        a, b, *_ = *files, Bits(b"", 0)
        values = _difference_at(a, b, x, degree, progress)
        if self.pauli_proof:
            values = binary_field.products(values, x, degree)
            for file in files:
                values ^= binary_field.powers(x, self._leading_power(file, degree), degree)
        return np.asarray(np.bitwise_count(values & y) & 1, bool)

    def _codeword(self, *files: Bits) -> Elements:
        """Returns the sum of the files' polynomials at every point of the field."""
        degree = self._shape(files[0].num_bits).degree
        instead = "Use `estimate_fidelity` or `compare`, which sample it."
        if degree > _LARGEST_WHOLE_FIELD:
            raise TooLargeError(
                f"The whole codeword has 2^{degree} elements; the limit is "
                f"2^{_LARGEST_WHOLE_FIELD}. {instead}"
            )
        require_memory(32 << degree, f"A codeword of 2^{degree} elements", instead)
        coefficients = np.zeros(1 << degree, np.uint64)
        for file in files:
            count = self._in_field(file.num_bits, degree).terms
            symbols = binary_field.read_symbols(file.packed(), degree, count)
            coefficients[int(self.pauli_proof) :][:count] ^= symbols
            if self.pauli_proof:
                coefficients[self._leading_power(file, degree)] ^= np.uint64(1)
        return evaluate_everywhere(coefficients, degree)

    def _leading_power(self, file: Bits, degree: int) -> int:
        return self._in_field(file.num_bits, degree).most_roots + 1

    def _shape(self, num_bits: int) -> _Shape:
        """Returns the code in the field that was asked for, or else in the default one."""
        if self.field_bits is None:
            shapes = (self._in_field(num_bits, degree) for degree in itertools.count(1))
            return next(shape for shape in shapes if 2 * shape.most_roots <= 1 << shape.degree)
        if self.field_bits < (least := self.least_field_bits(num_bits)):
            raise InvalidInputError(
                f"A field of {counted(self.field_bits, 'bit')} has too few points to keep files of "
                f"{counted(num_bits, 'bit')} apart. Use {least} or more field bits, or leave them "
                "out."
            )
        return self._in_field(num_bits, self.field_bits)

    def _in_field(self, num_bits: int, degree: int) -> _Shape:
        count = -(-max(require_int("num_bits", num_bits, 0), 1) // degree)
        return _Shape(degree, count, (count | 1) + 1 if self.pauli_proof else count - 1)


def _difference_at(
    a: Bits, b: Bits, points: Elements, degree: int, progress: Progress | None = None
) -> Elements:
    """Returns P_a - P_b at each point, as the sum over lanes j of x^j P_j(x^lanes)."""
    strides = binary_field.powers(points, _LANES, degree)
    row_bits = _LANES * degree

    # P is linear in the file, so a coefficient that two chunks share can be added in two parts.
    def contribution(piece: tuple[int, bytes]) -> Elements:
        start, chunk = piece
        first_row, lead = divmod(start, row_bits)
        num_rows = -(-(lead + 8 * len(chunk)) // row_bits)
        rows = binary_field.read_symbols(chunk, degree, num_rows * _LANES, lead).reshape(-1, _LANES)
        return binary_field.evaluate(rows, strides, degree, first_row)

    lanes = np.zeros((len(points), _LANES), np.uint64)
    for part in map_in_threads(contribution, differences(a, b, progress)):
        lanes ^= part
    return binary_field.evaluate_each(lanes, points, degree)
