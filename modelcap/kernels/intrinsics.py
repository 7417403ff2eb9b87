"""The few operations that need LLVM directly: bit casts and unrolled polynomials."""

from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic


def _bit_cast(source: Any, target: Any) -> Callable[[Any], Any]:
    @intrinsic
    def cast(typing_context: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.bitcast(arguments[0], context.get_value_type(target))

        return target(source), generate

    return cast


bits_of = _bit_cast(types.float64, types.uint64)
float_of = _bit_cast(types.uint64, types.float64)


@intrinsic
def _prefer_wide(typing_context: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        # llvmlite's own `add` knows only the attributes without a value.
        set.add(builder.function.attributes, '"prefer-vector-width"="512"')
        return context.get_dummy_value()

    return types.none(), generate


# Called in a kernel, lets its loops use all of AVX-512. On Intel's processors LLVM keeps to half.
use_widest_vectors: Callable[[], None] = _prefer_wide


def polynomial(coefficients: Iterable[float]) -> Callable[[float], float]:
    """Horner's rule as straight-line code, for use in kernels. The constant term comes first."""
    highest_first = [float(c) for c in coefficients][::-1]

    @intrinsic
    def evaluate(typing_context: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            double = ir.DoubleType()
            multiply_add = builder.module.declare_intrinsic(
                "llvm.fmuladd", [double], ir.FunctionType(double, [double] * 3)
            )
            total = double(highest_first[0])
            for coefficient in highest_first[1:]:
                total = builder.call(multiply_add, [total, arguments[0], double(coefficient)])
            return total

        return types.float64(types.float64), generate

    return evaluate
