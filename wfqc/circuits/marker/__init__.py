"""Circuits that negate the amplitudes of an event."""
