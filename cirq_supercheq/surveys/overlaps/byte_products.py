"""Dot products of 8-bit integers for Numba kernels, by the processor's own instruction if any.

Memory layout: a panel holds the vectors of several files as (length / 4, files, 4) bytes. The
instructions multiply four unsigned bytes by four signed ones and add them to a 32-bit sum, so a
panel of columns is unsigned and lies across the lanes, and a row's four bytes go to every lane.
"""

import functools
import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.extending import intrinsic

PANEL_ROWS = 8
PANEL_COLUMNS = 32

_BYTE, _WORD = ir.IntType(8), ir.IntType(32)
_BUILD: Any = cgutils  # It has no annotations.


class Instruction(NamedTuple):
    """A way to add dot products of four bytes to `lanes` sums.

    Attributes:
        name: LLVM's intrinsic, or None for plain arithmetic that any processor has.
        lanes: The sums in one register.
        rows: The rows that are multiplied at once. Each needs two registers for its sums.
        operand: The integer type in which the intrinsic expects its bytes.
    """

    name: str | None
    lanes: int
    rows: int
    operand: Any = _WORD


PORTABLE = Instruction(None, 4, 4)
_BY_FEATURE = {
    "+avx512vnni": Instruction("llvm.x86.avx512.vpdpbusd.512", 16, 8),
    "+avxvnni": Instruction("llvm.x86.avx512.vpdpbusd.256", 8, 4),
    "+i8mm": Instruction("llvm.aarch64.neon.usdot.v4i32.v16i8", 4, 8, _BYTE),
}


def instruction_for(features: str) -> Instruction:
    """Returns the best instruction of a processor, given its features as LLVM lists them."""
    present = features.split(",")
    return next((found for name, found in _BY_FEATURE.items() if name in present), PORTABLE)


@functools.cache
def native_instruction() -> Instruction:
    """Returns the best instruction of the processor that Numba compiles for."""
    _, _, features = cpu_target.target_context.codegen().magic_tuple()
    return instruction_for(features)


def emit_panel_product(
    builder: Any, instruction: Instruction, rows: Any, columns: Any, steps: Any, out: Any
) -> None:
    """Emits the product of two panels of `steps` groups of four bytes.

    `rows`, `columns` and `out` point to 32-bit words. `out` gets a row of sums for each row.
    """
    lanes = instruction.lanes
    vector = ir.VectorType(_WORD, lanes)

    def vector_at(words: Any, offset: int) -> Any:
        return builder.bitcast(builder.gep(words, [_WORD(offset)]), vector.as_pointer())

    for top, left in itertools.product(
        range(0, PANEL_ROWS, instruction.rows), range(0, PANEL_COLUMNS, 2 * lanes)
    ):
        places = itertools.product(range(top, top + instruction.rows), (left, left + lanes))
        sums = {place: _BUILD.alloca_once_value(builder, vector(None)) for place in places}
        with _BUILD.for_range(builder, steps) as loop:
            row_words = builder.gep(rows, [builder.mul(loop.index, steps.type(PANEL_ROWS))])
            words = builder.gep(columns, [builder.mul(loop.index, steps.type(PANEL_COLUMNS))])
            for (row, column), total in sums.items():
                unsigned = builder.load(vector_at(words, column), align=4)
                word = builder.load(builder.gep(row_words, [_WORD(row)]))
                first = builder.insert_element(vector(ir.Undefined), word, _WORD(0))
                signed = builder.shuffle_vector(first, first, vector(None))
                added = _emit_dot(builder, instruction, builder.load(total), unsigned, signed)
                builder.store(added, total)
        for (row, column), total in sums.items():
            place = vector_at(out, row * PANEL_COLUMNS + column)
            builder.store(builder.load(total), place, align=4)


def _emit_dot(
    builder: Any, instruction: Instruction, total: Any, unsigned: Any, signed: Any
) -> Any:
    if instruction.name is not None:
        kind = ir.VectorType(
            instruction.operand, 32 * instruction.lanes // instruction.operand.width
        )
        signature = ir.FunctionType(total.type, [total.type, kind, kind])
        function = _BUILD.get_or_insert_function(builder.module, signature, instruction.name)
        operands = builder.bitcast(unsigned, kind), builder.bitcast(signed, kind)
        return builder.call(function, [total, *operands])
    top_byte = total.type([24] * instruction.lanes)
    for bits in range(0, 32, 8):
        shift = total.type([bits] * instruction.lanes)
        left = builder.lshr(builder.shl(unsigned, shift), top_byte)
        right = builder.ashr(builder.shl(signed, shift), top_byte)
        total = builder.add(total, builder.mul(left, right))
    return total


def _multiply_panels(_: Any, rows: Any, columns: Any, out: Any) -> Any:
    """Sets `out` to the product of two panels. All three are contiguous int32 matrices."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        left, right, sums = (context.make_array(rows)(context, builder, arg) for arg in args)
        steps = builder.extract_value(left.shape, 0)
        emit_panel_product(builder, native_instruction(), left.data, right.data, steps, sums.data)

    fitting = rows == columns == out == numba.int32[:, ::1]
    return (numba.void(rows, columns, out), generate) if fitting else None


multiply_panels: Callable[..., None] = intrinsic(_multiply_panels)
