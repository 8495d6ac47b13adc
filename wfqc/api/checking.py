"""Emulating a compiled circuit."""

from dataclasses import replace

from wfqc.accuracy.verdict import announce
from wfqc.api.placing import require_compiled
from wfqc.circuits.compiled import CompiledCircuit
from wfqc.circuits.payoff.circuit import PayoffCircuit, mean_of_shots
from wfqc.circuits.references import Prepares
from wfqc.devices import noise
from wfqc.emulators.result import Emulation
from wfqc.emulators.running import Emulator
from wfqc.emulators.verify import Verification
from wfqc.resources.hardware import on_device
from wfqc.support import limits
from wfqc.support.errors import require_between, require_member
from wfqc.support.options import option
from wfqc.support.seeds import stream
from wfqc.support.threads import single_threaded
from wfqc.tensor.born import sample_indices

_POINTS = 10_000
_WORTH_SIMULATING = 1e-6  # the chance of a run with no fault


@single_threaded
def emulate(
    compiled: CompiledCircuit, *, shots: int | None = None, emulator: str = "auto", seed: int = 0
) -> Emulation:
    """Run the emitted gates and compare the result with an independent reference.

    Args:
        compiled: The result of a compile function, or a saved circuit that `load` has read. That
            is compared with what its JSON records, and is "unverified" if that is nothing.
        shots: Measures a prepared state this many times, under the noise of its device if it has
            one. For an oracle or a marker on a large grid, it is the number of points to try.
            A payoff on a noisy device gets its `noisy_mean` from that many.
        emulator: "aer", "branch", or "auto" for whichever suits the circuit.
        seed: Decides the shots and the points.

    Returns:
        What the run found. Wrong gates make `passed` false, and raise nothing.

    Raises:
        InputError: If an option is out of range, or the circuit is too large to emulate.
    """
    require_compiled(compiled)
    require_between(option("shots"), shots, 1, limits.ROWS)
    chosen, rng = require_member("emulator", emulator, Emulator), stream(seed, "emulate")
    result = Verification(compiled, chosen, shots or _POINTS, rng).run()
    announce(result.chain, since=compiled.chain)
    forecast = on_device(compiled).forecast if compiled.device else None
    if forecast is not None:
        observations = replace(result.observations, expected_success=forecast.expected_success)
        result = replace(result, observations=observations)
    may_survive = forecast is not None and forecast.expected_success > _WORTH_SIMULATING
    if isinstance(compiled, PayoffCircuit) and shots and may_survive:
        objective_bits = noise.noisy_bits(compiled, shots, rng)[:, -1]
        mean = mean_of_shots(compiled, objective_bits, "the payoff's mean under the device's noise")
        return replace(result, errors=result.errors | {"noisy_mean": mean})
    reference = compiled.reference
    if result.output is None or not isinstance(reference, Prepares) or not result.output.norm():
        return result
    if forecast is not None and (shots or may_survive):
        indices = noise.noisy_indices(compiled, shots or noise.default_shots(compiled), rng)
        ideal = reference.state() if compiled.origin is None else result.output
        errors = result.errors | noise.distances_from_ideal(indices, ideal)
        return replace(result, errors=errors, samples=compiled.grid.to_rows(indices))
    if shots:
        return replace(
            result, samples=compiled.grid.to_rows(sample_indices(result.output, shots, rng))
        )
    return result
