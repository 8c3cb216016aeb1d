"""Sixteen numbers held in vector registers, for the short matrix products of the noise kernels.

The compiler vectorises a plain loop of that length poorly: its checks and its scalar tail cost more than the loop.
Arrays must be C-contiguous and are indexed flat, unchecked, so callers pad them to whole strips.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

from seaglint.simulator.constants import Array
from seaglint.simulator.machinery.compiled import leaf_kernel, merged

STRIP = 16
Strip = Any

_FUSED = ("contract",)


class _StripType(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Strip({dtype})")


@register_model(_StripType)
class _StripModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, strip: _StripType) -> None:
        super().__init__(manager, strip, ir.VectorType(manager.lookup(strip.dtype).get_value_type(), STRIP))


def _address(context: Any, builder: Any, array_type: Any, values: Any, whole_strip: bool) -> Any:
    element = builder.gep(context.make_array(array_type)(context, builder, values[0]).data, [values[1]])
    return (
        builder.bitcast(element, context.get_value_type(_StripType(array_type.dtype)).as_pointer())
        if whole_strip
        else element
    )


def _load(_typing: Any, array: Any, _at: Any) -> Any:
    def build(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, values, whole_strip=True), align=1)

    return _StripType(array.dtype)(array, types.intp), build


def _store(_typing: Any, array: Any, _at: Any, _strip: Any) -> Any:
    def build(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, array, values, whole_strip=True), align=1)

    return types.void(array, types.intp, _StripType(array.dtype)), build


def _repeat(_typing: Any, array: Any, _at: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        empty = ir.Constant(context.get_value_type(signature.return_type), None)
        index = ir.IntType(32)
        first = builder.insert_element(
            empty, builder.load(_address(context, builder, array, values, whole_strip=False)), index(0)
        )
        return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(index, STRIP), None))

    return _StripType(array.dtype)(array, types.intp), build


def _zeros(_typing: Any, array: Any) -> Any:
    return _StripType(array.dtype)(array), lambda context, _, signature, __: ir.Constant(
        context.get_value_type(signature.return_type), None
    )


def _elementwise(instruction: str) -> Any:
    def typed(_typing: Any, first: Any, _second: Any) -> Any:
        return first(first, first), lambda _, builder, __, values: getattr(builder, instruction)(*values, flags=_FUSED)

    return intrinsic(typed)


load, store, repeat, zeros_like = (intrinsic(function) for function in (_load, _store, _repeat, _zeros))
plus, minus, times = (_elementwise(instruction) for instruction in ("fadd", "fsub", "fmul"))


@merged
def weighted_sum(
    weights: Array, weight_at: int, weight_step: int, source: Array, at: int, step: int, terms: int
) -> Strip:
    """The sum of `terms` strips of `source`, `step` apart, each times one of `weights`."""
    even = odd = zeros_like(source)
    # Two sums at once hide the delay of each addition.
    for _ in range(terms // 2):
        even = plus(even, times(repeat(weights, weight_at), load(source, at)))
        odd = plus(odd, times(repeat(weights, weight_at + weight_step), load(source, at + step)))
        weight_at = weight_at + 2 * weight_step
        at = at + 2 * step
    if terms % 2:
        even = plus(even, times(repeat(weights, weight_at), load(source, at)))
    return plus(even, odd)


@leaf_kernel
def padded(count: int) -> int:
    return (count + STRIP - 1) // STRIP * STRIP
