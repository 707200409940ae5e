"""Algorithm 1 of Ostrovsky, Rabani and Yousefi, line by line, in 60 digits.

Its gradient is that of the graph with the frozen indices contracted to one, as in their proofs.
"""

from dataclasses import dataclass, field

from mpmath import MPContext

mp = MPContext()
mp.dps = 60


class Iterate:
    """The matrix D A D⁻¹ at D = diag(exp(x)), of a nonnegative A without a diagonal."""

    def __init__(self, a, x):
        self.n, self.x = len(a), x
        d = [mp.exp(value) for value in x]
        self.arcs = {
            (i, j): mp.mpf(float(a[i][j])) * d[i] / d[j]
            for i in range(self.n)
            for j in range(self.n)
            if a[i][j]
        }
        self.row, self.column = [mp.zero] * self.n, [mp.zero] * self.n
        for (i, j), arc in self.arcs.items():
            self.row[i] += arc
            self.column[j] += arc

    def weight(self, i):
        return self.row[i] + self.column[i]

    def drop(self, i):
        return (mp.sqrt(self.column[i]) - mp.sqrt(self.row[i])) ** 2

    def is_balanced(self, i, eps):
        return max(self.row[i], self.column[i]) / min(self.row[i], self.column[i]) <= 1 + eps

    def f(self, frozen):
        return mp.fsum(arc for ends, arc in self.arcs.items() if not frozen.issuperset(ends))

    def gradient_norm(self, frozen):
        parts = [self.row[i] - self.column[i] for i in range(self.n) if i not in frozen]
        return mp.fsum(map(abs, parts)) + abs(mp.fsum(parts))


@dataclass
class Step:
    phase: int
    frozen: frozenset
    index: int
    before: Iterate
    after: Iterate


@dataclass
class Run:
    """`frozen[s]` and `tau[s]` are the paper's B_s and τ_s, as each was last."""

    frozen: dict
    tau: dict
    end: Iterate = None
    steps: list = field(default_factory=list)
    events: list = field(default_factory=list)

    @property
    def phases(self):
        return len(self.tau) - 1


def strict_balance(a, eps, most_steps):
    """The whole run, or None if it takes more than `most_steps`."""
    n = len(a)
    everyone = frozenset(range(n))
    frozen, tau, s = {1: frozenset()}, {1: 0}, 1  # line 1
    eps_prime, now = mp.mpf(eps) ** 2 / (64 * n**4), Iterate(a, [mp.zero] * n)
    run = Run(frozen, tau)
    while frozen[s] != everyone and not all(now.is_balanced(i, eps) for i in everyone):  # line 2
        while now.gradient_norm(frozen[s]) / now.f(frozen[s]) > eps_prime:  # lines 3 and 4
            if len(run.steps) == most_steps:
                return None
            i = max(sorted(everyone - frozen[s]), key=now.drop)  # line 5
            x = list(now.x)
            x[i] += mp.log(mp.sqrt(now.column[i] / now.row[i]))  # line 6
            before, now = now, Iterate(a, x)  # line 7
            run.steps.append(Step(s, frozen[s], i, before, now))
            run.events.append(("stepped", {i}))
            if s > 1:
                light = {j for j in frozen[s] - frozen[s - 1] if now.weight(j) < tau[s]}  # line 8
                frozen[s] -= light  # lines 9 and 10
                run.events += [("reactivated", light)] if light else []
        tau[s + 1] = now.f(frozen[s]) / (4 * n**3)  # line 13
        frozen[s + 1] = frozen[s] | {i for i in everyone if now.weight(i) >= tau[s + 1]}  # line 14
        run.events.append(("frozen", frozen[s + 1] - frozen[s]))
        s += 1  # line 15
    run.end = now
    return run
