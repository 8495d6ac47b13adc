"""Emulating and costing a compiled circuit."""

from dataclasses import replace

import pandas as pd

from wfqc.circuits.compiled import CompiledCircuit
from wfqc.circuits.references import Prepares
from wfqc.emulators.result import Emulation
from wfqc.emulators.verify import Emulator, Verification
from wfqc.resources.estimate import Estimate
from wfqc.support import limits
from wfqc.support.errors import InputError, notify, require_between, require_member
from wfqc.support.seeds import stream
from wfqc.support.threads import single_threaded
from wfqc.tensor.born import sample_indices

_POINTS = 10_000


def _require_compiled(compiled: object) -> None:
    if not isinstance(compiled, CompiledCircuit):
        raise InputError("This takes the result of a compile function, such as compile_prep.")


@single_threaded
def emulate(
    compiled: CompiledCircuit, *, shots: int | None = None, emulator: str = "auto", seed: int = 0
) -> Emulation:
    """Run the emitted gates and compare the result with an independent reference.

    `emulator` is "aer", "branch" or "auto". `shots` measures a prepared state that many times;
    for an oracle or a marker on a large grid, it is the number of points to try.
    """
    _require_compiled(compiled)
    require_between("--shots", shots, 1, limits.ROWS)
    chosen, rng = require_member("emulator", emulator, Emulator), stream(seed, "emulate")
    result = Verification(compiled, chosen, shots or _POINTS, rng).run()
    if not result.passed:
        notify(f"CHECK FAILED: the gates are wrong. {result.details.get('fault', '')}".strip())
    if shots and result.output is not None and isinstance(compiled.reference, Prepares):
        rows = compiled.grid.values(sample_indices(result.output, shots, rng))
        result = replace(result, samples=pd.DataFrame(rows, columns=compiled.grid.names))
    return result


def estimate(compiled: CompiledCircuit) -> Estimate:
    """The circuit's cost."""
    _require_compiled(compiled)
    return Estimate(compiled.kind, compiled.counts)
