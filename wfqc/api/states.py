"""Evolving and sampling."""

from dataclasses import replace
from importlib.metadata import version

import pandas as pd

from wfqc.api.sources import DEFAULT_INFIDELITY, Source, load, potential_of, problem_of
from wfqc.models.gridding import check_grid
from wfqc.models.potential import Potential
from wfqc.simulate.agreement import agreement_with_table
from wfqc.simulate.budgeted import DenseReference, Direct, Method, evolve_to_budget
from wfqc.simulate.state import State
from wfqc.support import limits
from wfqc.support.errors import notify, require_between, require_choice
from wfqc.support.seeds import stream
from wfqc.support.threads import single_threaded
from wfqc.tensor.born import sample_indices
from wfqc.tensor.mps import MPS

METHODS = ("direct", "dense")
_DISAGREEMENT = 0.1


def require_fit_grid(potential: Potential, infidelity: float, steps_given: bool) -> None:
    """Given steps or a trained potential, a coarse grid may be meant, so it only earns a note."""
    lenient = steps_given or potential.exact_target is None
    check_grid(potential.problem, infidelity, 1.0 if lenient else max(0.02, infidelity))


@single_threaded
def evolve(
    source: Source,
    *,
    method: str = "direct",
    infidelity: float = DEFAULT_INFIDELITY,
    steps: int | None = None,
    bond: int | None = None,
    seed: int = 0,
) -> State:
    """Carry the Gaussian source to the target, and measure how close it came.

    Steps and ranks follow from `infidelity`, unless `steps` or `bond` is given.

    >>> state = evolve({"target": {"kind": "orthogonal-mixture", "dimensions": 2}})
    >>> state.infidelity < 1e-3
    True
    """
    require_choice("method", method, METHODS)
    require_between("--steps", steps, 1, limits.STEPS)
    require_between("--bond", bond, 1, limits.BOND)
    chosen: Method = Direct(steps, bond) if method == "direct" else DenseReference()
    potential = potential_of(load(source, infidelity=infidelity, seed=seed))
    require_fit_grid(potential, infidelity, steps is not None)
    rng = stream(seed, "evolve")
    state = evolve_to_budget(potential, chosen, infidelity, rng)
    errors = dict(state.errors)
    provenance = state.provenance | {"seed": seed, "wfqc": version("wfqc")}
    if (table := state.problem.table) is not None:
        errors |= (agreement := agreement_with_table(state.mps, state.grid, table, rng))
        provenance |= {"rows": len(table.rows), "dropped_rows": table.dropped_rows}
        for figure in agreement.values():
            if figure.value > _DISAGREEMENT:
                notify(f"The state follows the data poorly: the {figure.meaning} is {figure}.")
    return replace(state, errors=errors, provenance=provenance)


def state_of(source: Source, infidelity: float, seed: int) -> State:
    """A saved state or bare cores as they are; anything earlier is evolved."""
    loaded = load(source, infidelity=infidelity, seed=seed)
    if isinstance(loaded, MPS):
        return State(problem_of(loaded), loaded.normalised())
    return loaded if isinstance(loaded, State) else evolve(loaded, infidelity=infidelity, seed=seed)


@single_threaded
def sample(source: Source, count: int, *, jitter: bool = False, seed: int = 0) -> pd.DataFrame:
    """Exact Born samples in the user's units, as measuring the circuit would give them.

    They lie on the grid's points, or with `jitter` are spread evenly over each cell.

    >>> sample({"target": {"kind": "orthogonal-mixture", "dimensions": 2}}, 5).shape
    (5, 2)
    """
    require_between("The count", count, 1, limits.ROWS)
    state = state_of(source, DEFAULT_INFIDELITY, seed)
    grid, rng = state.grid, stream(seed, "sample")
    limits.require_memory("Sampling", 40 * count * grid.dimensions, "Draw fewer samples.")
    points = grid.coordinates(sample_indices(state.mps, count, rng))
    if jitter:
        points += rng.uniform(-0.5, 0.5, points.shape) * grid.spacings
    return pd.DataFrame(grid.to_values(points), columns=grid.names)
