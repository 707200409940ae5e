"""Balancing for control: state-space models and Hamiltonian matrices."""
