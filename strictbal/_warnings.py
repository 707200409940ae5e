"""The warning of the solvers."""


class AccuracyWarning(RuntimeWarning):
    """A solver's own bound or estimate leaves its answer under three digits."""
