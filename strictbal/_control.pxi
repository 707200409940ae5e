# The bridge to src/control, included by _core.pyx.
