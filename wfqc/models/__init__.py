"""Targets, potentials, fitting and training."""
