"""Emulating and costing a compiled circuit."""

from dataclasses import replace

import pandas as pd

from wfqc.circuits.compiled import CompiledCircuit
from wfqc.emulators import aer
from wfqc.emulators.result import Emulation
from wfqc.resources.estimate import Estimate
from wfqc.simulate.state import State
from wfqc.support import limits
from wfqc.support.errors import require_between
from wfqc.support.figures import Figure
from wfqc.support.seeds import stream
from wfqc.support.threads import single_threaded
from wfqc.tensor.born import sample_indices


@single_threaded
def emulate(compiled: CompiledCircuit, *, shots: int | None = None, seed: int = 0) -> Emulation:
    """Run the emitted gates and compare the result with an independent reference."""
    require_between("--shots", shots, 1, limits.ROWS)
    assert isinstance(compiled.reference, State)
    output = aer.prepared_state(compiled.gate, compiled.registers)
    error = max(0.0, 1 - abs(output.overlap(compiled.reference.mps)) ** 2)
    errors = {"infidelity": Figure(error, "measured", "infidelity of the gates to the state")}
    passed = error <= compiled.errors["synthesis"].value + 1e-7
    result = Emulation(
        compiled.kind, aer.NAME, compiled.gate.num_qubits, passed, errors, {}, output
    )
    if shots:
        rows = compiled.grid.values(sample_indices(output, shots, stream(seed, "shots")))
        result = replace(result, samples=pd.DataFrame(rows, columns=compiled.grid.names))
    return result


def estimate(compiled: CompiledCircuit) -> Estimate:
    """The circuit's cost."""
    return Estimate(compiled.kind, compiled.counts)
