"""Runs emitted gates."""
