"""Families of inputs and independent references, for the tests and the benchmarks."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared"  # outside data: tests that need it skip where it is absent
