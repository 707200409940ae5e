"""Reference eigenvalues of large pencils, and backward errors of polynomials."""

import flint
import numpy as np

from strictbal import linalg


def reference(a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, float]:
    """The eigenvalues, and an estimate of their largest relative error.

    With approximate vectors, Y'AX and Y'BX are nearly diagonal. They are formed in 200 bits. The
    values are the quotients of the diagonals, and the estimate is the term of second order.
    """
    w, y, x = linalg.eig(a, b, left=True)
    matrix = flint.acb_mat if np.iscomplexobj(x) else flint.arb_mat
    with flint.ctx.workprec(200):
        left, right = matrix(y.conj().T.tolist()), matrix(x.tolist())
        p, q = (left * (matrix(m.tolist()) * right) for m in (a, b))
        finite = np.flatnonzero(np.isfinite(w))
        w[finite] = [complex(p[i, i] / q[i, i]) for i in finite.tolist()]
    p, q = (np.array([complex(z) for z in m.entries()]).reshape(a.shape) for m in (p, q))
    worst = 0.0
    for i in finite:
        coupling = abs((p[i] - w[i] * q[i]) * (p[:, i] - w[i] * q[:, i]) / q[i, i])
        coupling[i] = 0
        with np.errstate(all="ignore"):
            gaps = abs(p.diagonal() - w[i] * q.diagonal())
            terms = np.fmin(coupling / gaps, np.sqrt(coupling / abs(q.diagonal())))
        worst = max(worst, np.nansum(terms) / abs(w[i]))
    return w, worst


def companion(coefficients: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """A pencil with the polynomial's eigenvalues, and the vectors (x, w x, w² x, ...)."""
    n, dtype = len(coefficients[0]), np.result_type(*coefficients)
    order = n * (len(coefficients) - 1)
    a, b = np.eye(order, k=n, dtype=dtype), np.eye(order, dtype=dtype)
    a[-n:], b[-n:, -n:] = -np.hstack(coefficients[:-1]), coefficients[-1]
    return a, b


def backward_error(coefficients: list[np.ndarray], w: np.ndarray, parts: np.ndarray) -> float:
    """The largest of |P(w) x| / (|x| Σ |w|ᵏ |Aₖ|), with the best of each vector's parts as x."""
    degree, large = len(coefficients) - 1, ~(abs(w) <= 1)
    with np.errstate(all="ignore"):
        top, bottom = np.where(large, 1, w), np.where(large, np.where(np.isinf(w), 0, 1 / w), 1)
        powers = [top**k * bottom ** (degree - k) for k in range(degree + 1)]
        terms = list(zip(coefficients, powers, strict=True))
        residuals = np.linalg.norm(sum(a @ parts * power for a, power in terms), axis=1)
        sizes = sum(np.linalg.norm(a, 2) * abs(power) for a, power in terms)
        errors = residuals / (sizes * np.linalg.norm(parts, axis=1))
    return float(np.fmin(errors, 1).min(axis=0).max())
