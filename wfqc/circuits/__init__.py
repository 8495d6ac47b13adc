"""Builds gates and runs none."""
