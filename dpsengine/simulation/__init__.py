"""Simulation: of the steady state, of transients and of recorded traces."""
