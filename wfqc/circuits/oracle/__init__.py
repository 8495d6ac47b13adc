"""The phase oracle exp(i beta V)."""
