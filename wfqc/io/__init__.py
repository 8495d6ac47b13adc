"""Problem files, tables, saved states and potentials, QASM and QPY."""
