"""Classical evolution of the wavefunction, and measures of the result."""
