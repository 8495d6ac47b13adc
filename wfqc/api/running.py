"""The main job."""

from pathlib import Path

from wfqc.api.checking import emulate, estimate
from wfqc.api.compiling import compile_prep, load_for_circuit
from wfqc.api.sources import DEFAULT_INFIDELITY, PathLike, Source
from wfqc.api.states import state_of
from wfqc.io.atomic import json_bytes, require_writable, write_files
from wfqc.io.circuit_file import circuit_files
from wfqc.io.saved import state_bytes
from wfqc.report.page import report_html
from wfqc.report.run_result import RunResult
from wfqc.support.errors import notify
from wfqc.support.threads import single_threaded


@single_threaded
def run(
    source: Source,
    output: PathLike | None = None,
    *,
    infidelity: float = DEFAULT_INFIDELITY,
    seed: int = 0,
) -> RunResult:
    """Fit, evolve, compile, emulate and estimate. `infidelity` is the budget for all of it.

    With `output`, that folder gets state.npz, prep.qasm, prep.json, report.json and report.html.
    """
    if output is not None:
        require_writable(Path(output), is_folder=True)
    state = state_of(load_for_circuit(source, infidelity, seed), infidelity / 2, seed)
    target = state.problem.target if state.provenance.get("exact_potential") else None
    spent = state.errors["infidelity"].value if target else 0.0
    # The two errors are nearly orthogonal, so they add; the margin covers the rest.
    remaining = max(0.85 * infidelity - spent, infidelity / 4)
    compiled = compile_prep(state, infidelity=remaining, seed=seed)
    emulation = emulate(compiled, seed=seed)
    total = emulation.errors["target" if target else "infidelity"]
    result = RunResult(state, compiled, emulation, estimate(compiled), total, infidelity, seed)
    if not result.budget_met:
        notify(f"{result.verdict}. The circuit's infidelity is {total}.")
    if output is not None:
        folder = Path(output)
        contents = circuit_files(compiled, folder / "prep.qasm", measure=False)
        contents[folder / "state.npz"] = state_bytes(state)
        contents[folder / "report.json"] = json_bytes(result.to_dict())
        contents[folder / "report.html"] = report_html(result).encode()
        write_files(contents)
    return result
