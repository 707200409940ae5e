"""Check the scalar arguments, and pack them for the C core."""

import math
import numbers
import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

# In the order of strictbal_method. The last is reached through max_balance only.
METHODS = ("auto", "strict", "cyclic", "newton", "exact")
_CHOICES = {name: code for code, name in enumerate(METHODS[:-1])}

Reporter = Callable[[int, float, int], object]


class Options(NamedTuple):
    """As strictbal_options, with its defaults."""

    eps: float = 0.01
    p: float = 2
    method: int = 0
    radix: int = 0
    diagonal: bool = False
    workers: int = 1
    max_steps: int = -1
    max_condition: float = 0.0
    callback: Reporter | None = None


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
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a real number, not {type(value).__name__}")
    try:
        return float(value)
    except OverflowError:
        return -math.inf if value < 0 else math.inf


def whole(name: str, value: Any, least: int, most: int) -> int:
    """An integer of at least `least`. One over `most` means no more than `most` does."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer, not {type(value).__name__}")
    count = operator.index(value)
    if count < least:
        raise ValueError(f"{name} must be at least {least}, not {count}")
    return min(count, most)


def flag(name: str, value: Any) -> bool:
    if isinstance(value, bool | np.bool_ | numbers.Integral):
        return bool(value)
    raise TypeError(f"{name} must be True or False, not {type(value).__name__}")


def tolerance(eps: Any) -> float:
    checked = eps if type(eps) is float else real("eps", eps)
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


def pack(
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
    """Each default is recognised before any call, which a small matrix would feel."""
    return Options(
        eps if type(eps) is float and 0 < eps < 1 else tolerance(eps),
        p if type(p) is int and 1 <= p <= 2 else at_least_one("p", p),
        0 if type(method) is str and method == "auto" else _method_code(method),
        0 if radix is None else _radix_code(radix),
        diagonal is not False and flag("diagonal", diagonal),
        1 if type(workers) is int and workers == 1 else whole("workers", workers, 1, 2**31 - 1),
        -1 if max_steps is None else whole("max_steps", max_steps, 0, 2**63 - 1),
        0.0 if max_condition is None else at_least_one("max_condition", max_condition),
        None if callback is None else _reporter(callback),
    )
