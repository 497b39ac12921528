"""exp and log as plain arithmetic, for a float or for lanes.

numba calls the C library for each ``math.exp``, which keeps a loop scalar. These agree with it
to about 1e-14.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from cmrwidgets.compiled.lanes import Lanes

_LN2 = float(np.log(2.0))
_LN2_HIGH = 0.693145751953125  # few enough bits that a product with the exponent is exact
_LN2_LOW = 1.42860682030941723212e-6
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in the low bits
_SQRT_HALF_BITS = int(np.float64(np.sqrt(0.5)).view(np.int64))
_EXP_SERIES = [1.0 / float(np.prod(np.arange(1.0, k + 1))) for k in range(12)]
_ATANH_SERIES = [2.0 / (2 * k + 1) for k in range(9)]
_FUSED = ["contract"]


def _like(value: Any, constant: float) -> Any:
    """Return a constant of the same type and width as `value`."""
    return value.type([constant] * value.type.count if _is_wide(value) else constant)


def _is_wide(value: Any) -> bool:
    return isinstance(value.type, ir.VectorType)


def _integers(value: Any, bits: int) -> Any:
    kind = ir.IntType(bits)
    return ir.VectorType(kind, value.type.count) if _is_wide(value) else kind


def _times_plus(builder: Any, x: Any, factor: Any, term: Any) -> Any:
    return builder.fadd(builder.fmul(x, factor, flags=_FUSED), term, flags=_FUSED)


def _polynomial(builder: Any, x: Any, coefficients: list[float]) -> Any:
    """Evaluate by Estrin's scheme, whose short chains of dependence suit short loops."""
    terms = [_like(x, coefficient) for coefficient in coefficients]
    while len(terms) > 1:
        pairs = zip(terms[::2], terms[1::2], strict=False)
        paired = [_times_plus(builder, x, high, low) for low, high in pairs]
        terms, x = paired + terms[2 * len(paired) :], builder.fmul(x, x)
    return terms[0]


def _emit_exp(builder: Any, x: Any) -> Any:
    vanishes = builder.fcmp_ordered("<", x, _like(x, -708.0))
    x = builder.select(builder.fcmp_ordered("<", _like(x, 709.0), x), _like(x, 709.0), x)
    shifted = _times_plus(builder, x, _like(x, 1 / _LN2), _like(x, _ROUNDER))
    bits = builder.bitcast(shifted, _integers(x, 64))
    # Through integers, because reordered float arithmetic would cancel the rounding.
    power = builder.sitofp(builder.trunc(bits, _integers(x, 32)), x.type)
    rest = _times_plus(builder, power, _like(x, -_LN2_HIGH), x)
    rest = _times_plus(builder, power, _like(x, -_LN2_LOW), rest)
    scale = builder.shl(builder.add(bits, _like(bits, 1023)), _like(bits, 52))
    value = builder.fmul(_polynomial(builder, rest, _EXP_SERIES), builder.bitcast(scale, x.type))
    return builder.select(vanishes, _like(x, 0.0), value)


def _emit_log(builder: Any, x: Any) -> Any:
    bits = builder.bitcast(x, _integers(x, 64))
    bits = builder.and_(bits, _like(bits, 2**63 - 1))  # so that -0.0 is 0
    power = builder.ashr(builder.sub(bits, _like(bits, _SQRT_HALF_BITS)), _like(bits, 52))
    mantissa = builder.bitcast(builder.sub(bits, builder.shl(power, _like(bits, 52))), x.type)
    one = _like(x, 1.0)
    ratio = builder.fdiv(builder.fsub(mantissa, one), builder.fadd(mantissa, one))
    series = _polynomial(builder, builder.fmul(ratio, ratio), _ATANH_SERIES)
    whole = builder.sitofp(builder.trunc(power, _integers(x, 32)), x.type)
    return _times_plus(builder, ratio, series, builder.fmul(whole, _like(x, _LN2)))


def _emit_softplus(builder: Any, x: Any) -> Any:
    zero = _like(x, 0.0)
    positive = builder.fcmp_ordered(">", x, zero)
    small = _emit_exp(builder, builder.select(positive, builder.fneg(x), x))
    # ln(1 + e) = 2 atanh(e / (2 + e)), which keeps its digits however small e is.
    halve = builder.fcmp_ordered(">", small, _like(x, np.sqrt(2) - 1))
    carry = builder.select(halve, _like(x, 1.0), zero)
    bottom = builder.fadd(builder.fadd(small, _like(x, 2.0)), carry)
    ratio = builder.fdiv(builder.fsub(small, carry), bottom)
    base = _times_plus(builder, carry, _like(x, _LN2), builder.select(positive, x, zero))
    series = _polynomial(builder, builder.fmul(ratio, ratio), _ATANH_SERIES)
    return _times_plus(builder, ratio, series, base)


def _emit_expm1(builder: Any, x: Any) -> Any:
    near = builder.fcmp_ordered("<", builder.fmul(x, x), _like(x, 0.01))
    series = builder.fmul(x, _polynomial(builder, x, _EXP_SERIES[1:10]))
    return builder.select(near, series, builder.fsub(_emit_exp(builder, x), _like(x, 1.0)))


def _elementwise(emit: Callable[[Any, Any], Any]) -> Any:
    def function(typing_context: Any, x: Any) -> Any:
        kind = x if isinstance(x, Lanes) else types.float64
        return kind(kind), lambda _context, builder, _, args: emit(builder, args[0])

    return intrinsic(function)


vector_exp = _elementwise(_emit_exp)  # 0 below -708, and e**709 above 709
vector_expm1 = _elementwise(_emit_expm1)
vector_log = _elementwise(_emit_log)  # for a finite x of at least 0, which gives about -709
vector_softplus = _elementwise(_emit_softplus)  # ln(1 + e**x)
