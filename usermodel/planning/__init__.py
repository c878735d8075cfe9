"""Simulation, precision and sample size."""
