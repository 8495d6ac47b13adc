"""Reversible arithmetic. Registers are little-endian, and signed ones two's complement."""
