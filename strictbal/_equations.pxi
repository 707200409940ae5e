# The bridge to the Riccati and Lyapunov solvers, included by _core.pyx.
