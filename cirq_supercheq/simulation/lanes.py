"""A SIMD value for Numba kernels: sixteen float32 lanes.

Spelling out the vector type keeps a kernel's values in registers, and avoids the loop
vectoriser's alias checks. LLVM maps it to one AVX-512 register, two of AVX2 or four of NEON.
The functions on lanes, and the operators `+`, `-`, `*` and `/`, work in compiled code only.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numba
import numpy as np
import numpy.typing as npt
from llvmlite import ir
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from cirq_supercheq.foundation.jit import subroutine

Floats: TypeAlias = npt.NDArray[np.float32]
Four: TypeAlias = tuple[Any, Any, Any, Any]

LANES = 16

_VECTOR = ir.VectorType(ir.FloatType(), LANES)


def aligned_scratch(size: int) -> Floats:
    """Returns unset floats that start on a cache line, so that no load or store straddles two."""
    block = np.empty(size + LANES, np.float32)
    skip = -(block.ctypes.data // block.itemsize) % LANES
    return block[skip : skip + size]


class _LanesType(numba.types.Type):
    pass


_LANES = _LanesType("Lanes")


class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)  # type: ignore[no-untyped-call]


def _is_flat(array: Any) -> bool:
    return (array.dtype, array.ndim, array.layout) == (numba.float32, 1, "C")


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [args[1]]), _VECTOR.as_pointer())


def _load(_: Any, array: Any, index: Any) -> Any:
    """Returns `array[index : index + LANES]` of a flat float32 array, with no bounds check."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=4)

    return (_LANES(array, numba.intp), generate) if _is_flat(array) else None


def _store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """Sets `array[index : index + LANES]` of a flat float32 array, with no bounds check."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, signature, args), align=4)

    return (numba.void(array, numba.intp, _LANES), generate) if _is_flat(array) else None


def _splat(_: Any, number: Any) -> Any:
    """Returns `number` in every lane."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = builder.insert_element(_VECTOR(ir.Undefined), args[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))

    return _LANES(numba.float32), generate


def _shuffle(order: Sequence[int]) -> Callable[..., Any]:
    """Returns the function that picks these lanes from two values laid end to end."""

    def pick(_: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return builder.shuffle_vector(*args, ir.VectorType(ir.IntType(32), LANES)(list(order)))

        return _LANES(_LANES, _LANES), generate

    function: Callable[..., Any] = intrinsic(pick)
    return function


def _call(builder: Any, name: str, args: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(args))
    function = get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f32")  # type: ignore[no-untyped-call]
    return builder.call(function, args)


def _sqrt(_: Any, value: Any) -> Any:
    """Returns the square root of each lane."""
    return _LANES(_LANES), lambda context, builder, signature, args: _call(builder, "sqrt", args)


def _copysign(_: Any, size: Any, sign: Any) -> Any:
    """Returns each lane of `size` with the sign of that of `sign`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _call(builder, "copysign", args)

    return _LANES(_LANES, _LANES), generate


def _define(function: Callable[..., Any], instruction: str, operands: int = 2) -> None:
    """Makes a Python operator on lanes compile to an LLVM instruction."""

    def result_type(left: Any, right: Any = _LANES) -> Any:
        return _LANES if left == right == _LANES else None

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        # "contract" lets a product and a sum become one fused multiply-add.
        return getattr(builder, instruction)(*args, flags=["contract"])

    type_callable(function)(lambda _: result_type)
    lower_builtin(function, *[_LANES] * operands)(generate)  # type: ignore[no-untyped-call]


register_model(_LanesType)(_LanesModel)
load: Callable[..., Any] = intrinsic(_load)
store: Callable[..., None] = intrinsic(_store)
splat: Callable[..., Any] = intrinsic(_splat)
sqrt: Callable[..., Any] = intrinsic(_sqrt)
copysign: Callable[..., Any] = intrinsic(_copysign)
_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
_define(operator.neg, "fneg", operands=1)

_ALTERNATING = [lane // 2 + lane % 2 * LANES for lane in range(2 * LANES)]
_first_halves, _second_halves = _shuffle(_ALTERNATING[:LANES]), _shuffle(_ALTERNATING[LANES:])
_even_lanes, _odd_lanes = _shuffle(range(0, 2 * LANES, 2)), _shuffle(range(1, 2 * LANES, 2))


@subroutine
def interleave(values: Four) -> Four:
    """Returns lane 0 of each of the four values, then lane 1 of each, and so on."""
    a, b, c, d = values
    ac, bd = _first_halves(a, c), _first_halves(b, d)
    later_ac, later_bd = _second_halves(a, c), _second_halves(b, d)
    return (
        _first_halves(ac, bd),
        _second_halves(ac, bd),
        _first_halves(later_ac, later_bd),
        _second_halves(later_ac, later_bd),
    )


@subroutine
def deinterleave(values: Four) -> Four:
    """Undoes `interleave`."""
    a, b, c, d = values
    even, odd = _even_lanes(a, b), _odd_lanes(a, b)
    later_even, later_odd = _even_lanes(c, d), _odd_lanes(c, d)
    return (
        _even_lanes(even, later_even),
        _even_lanes(odd, later_odd),
        _odd_lanes(even, later_even),
        _odd_lanes(odd, later_odd),
    )


@subroutine
def load_four(array: Floats, index: int, step: int) -> Four:
    """Returns the values at `index` and at three more, each `step` after the last."""
    first, second = load(array, index), load(array, index + step)
    return first, second, load(array, index + 2 * step), load(array, index + 3 * step)


@subroutine
def store_four(array: Floats, index: int, step: int, values: Four) -> None:
    """Stores four values at `index` and at three more places, each `step` after the last."""
    store(array, index, values[0])
    store(array, index + step, values[1])
    store(array, index + 2 * step, values[2])
    store(array, index + 3 * step, values[3])


@subroutine
def rounded(value: Any, step: float) -> Any:
    """Returns each lane as a nearby multiple of `step`, which is a power of two."""
    shift = splat(step * 2**24)
    return value + shift - shift
