"""Check the scalar arguments, and pack them for the C core."""

import math
import numbers
import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from strictbal._core import METHODS as METHODS
from strictbal._core import Options as Options

_CHOICES = {name: code for code, name in enumerate(METHODS[:-1])}

# The built-in type comes first, since asking an abstract class is slow.
_REAL, _WHOLE = (int, numbers.Real), (int, numbers.Integral)
_FLAG = (int, np.bool_, numbers.Integral)

Reporter = Callable[[int, float, int], object]


@dataclass(frozen=True)
class Progress:
    """What `balance` hands to its callback."""

    steps: int
    """Single-index steps so far."""
    imbalance: float
    """The solver's estimate. Only the result's is a certificate."""
    method: str
    """The method at work: "cyclic", "newton", "strict" or "exact"."""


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


def checked_options(
    eps: Any,
    p: Any,
    method: Any,
    radix: Any,
    diagonal: Any,
    workers: Any,
    max_steps: Any,
    max_condition: Any,
    callback: Any,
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
    )
