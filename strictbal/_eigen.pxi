# The bridge to the eigenvalue solvers, included by _core.pyx.
