"""Check the options, and pack them for the C core."""

import math
import numbers
import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from strictbal._arrays import as_array, check_finite
from strictbal._core import METHODS as METHODS
from strictbal._core import Options as Options
from strictbal._result import Balanced

_CHOICES = {name: code for code, name in enumerate(METHODS[:-1])}

# The built-in type comes first, since asking an abstract class is slow.
_REAL, _WHOLE = (int, numbers.Real), (int, numbers.Integral)
_FLAG = (int, np.bool_, numbers.Integral)

Reporter = Callable[[int, float, int], object]


@dataclass(frozen=True)
class Progress:
    """What `balance` hands to its callback.

    Attributes
    ----------
    steps : int
        Single-index steps so far.
    imbalance : float
        The solver's estimate. Only the result's is a certificate.
    method : str
        The method at work: "cyclic", "newton", "exact", or "strict" whenever the heap picks the
        steps, as it does under "auto" too.
    """

    steps: int
    imbalance: float
    method: str


def real(name: str, value: Any) -> float:
    if type(value) is float:
        return value
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if isinstance(value, bool) or not isinstance(value, _REAL):
        raise TypeError(f"{name} must be a real number, not {type(value).__name__}")
    try:
        return float(value)
    except OverflowError:
        return -math.inf if value < 0 else math.inf


def whole(name: str, value: Any, least: int, most: int) -> int:
    """An integer of at least `least`. One over `most` means no more than `most` does."""
    if isinstance(value, bool) or not isinstance(value, _WHOLE):
        raise TypeError(f"{name} must be an integer, not {type(value).__name__}")
    count = operator.index(value)
    if count < least:
        raise ValueError(f"{name} must be at least {least}, not {count}")
    return min(count, most)


def flag(name: str, value: Any) -> bool:
    if isinstance(value, _FLAG):
        return bool(value)
    raise TypeError(f"{name} must be True or False, not {type(value).__name__}")


def tolerance(eps: Any) -> float:
    checked = real("eps", eps)
    if not 0 < checked < math.inf:
        raise ValueError(f"eps must be positive and finite, not {eps}")
    return checked


def at_least_one(name: str, value: Any) -> float:
    checked = real(name, value)
    if not checked >= 1:
        raise ValueError(f"{name} must be at least 1, not {value}")
    return checked


def _method_code(method: Any) -> int:
    if not isinstance(method, str):
        raise TypeError(f"method must be a string, not {type(method).__name__}")
    if method not in _CHOICES:
        raise ValueError(f"method must be one of {', '.join(map(repr, _CHOICES))}, not {method!r}")
    return _CHOICES[method]


def _radix_code(radix: Any) -> int:
    if real("radix", radix) != 2:
        raise ValueError(f"radix must be None or 2, not {radix}")
    return 2


def _reporter(callback: Any) -> Reporter:
    if not callable(callback):
        raise TypeError(f"callback must be callable, not {type(callback).__name__}")
    return lambda steps, imbalance, method: callback(Progress(steps, imbalance, METHODS[method]))


def _per_index(name: str, value: Any, kinds: str, what: str) -> NDArray[Any]:
    try:
        array = as_array(value)
    except (TypeError, ValueError) as error:
        raise type(error)(f"{name} must be an array of {what}: {error}") from None
    if array.size and array.dtype.kind not in kinds:
        raise TypeError(f"{name} must hold {what}, not dtype {array.dtype}")
    return array


def _log2_scales(initial: Any) -> NDArray[np.float64]:
    """In the order of A's own indices."""
    if isinstance(initial, Balanced):
        initial, perm = initial.log2_scale, vars(initial).get("perm")  # None for the identity
        if perm is not None:
            initial, permuted = np.empty_like(initial), initial
            np.put_along_axis(initial, perm, permuted, axis=-1)
    array = _per_index("initial", initial, "iuf", "real numbers")
    check_finite("initial", array)
    if array.itemsize > 8:  # a long double can be finite beyond the range of a double
        array = array.clip(-1e300, 1e300)
    return array.astype(np.float64, order="C")


def _labels(groups: Any) -> NDArray[np.int64]:
    """Unsigned labels wrap around, and so stay distinct."""
    return _per_index("groups", groups, "biu", "integers").astype(np.int64, order="C")


def checked_options(
    eps: Any,
    p: Any,
    method: Any,
    radix: Any,
    diagonal: Any,
    workers: Any,
    max_steps: Any = None,
    max_condition: Any = None,
    callback: Any = None,
    initial: Any = None,
    groups: Any = None,
    decouple: Any = False,
) -> Options:
    return Options(
        eps=tolerance(eps),
        p=at_least_one("p", p),
        method=_method_code(method),
        radix=0 if radix is None else _radix_code(radix),
        diagonal=flag("diagonal", diagonal),
        workers=whole("workers", workers, 1, 2**31 - 1),
        max_steps=-1 if max_steps is None else whole("max_steps", max_steps, 0, 2**63 - 1),
        max_condition=0 if max_condition is None else at_least_one("max_condition", max_condition),
        callback=None if callback is None else _reporter(callback),
        initial=None if initial is None else _log2_scales(initial),
        groups=None if groups is None else _labels(groups),
        decouple=flag("decouple", decouple),
    )
