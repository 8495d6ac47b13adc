"""Logical counts, hardware targets and fault-tolerant estimates."""
