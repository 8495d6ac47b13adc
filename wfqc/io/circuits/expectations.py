"""What a saved circuit's gates should do: the `expected` key of its JSON.

It is taken from the circuit's reference, and never from the text that was written. A point is the
bits of its registers as one hexadecimal number, with the first axis lowest.
"""

import json
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from wfqc.circuits.compiled import CompiledCircuit
from wfqc.circuits.payoff.circuit import PayoffCircuit
from wfqc.circuits.references import (
    Amplified,
    Known,
    Marks,
    Phases,
    Prepares,
    Probes,
    Reference,
    SavedPreparation,
    SavedTransform,
    Transforms,
    Unstated,
    Weighs,
)
from wfqc.emulators import probing, weighing
from wfqc.emulators.branches import MAX_SYSTEM_QUBITS, modelled_seconds
from wfqc.emulators.diagonal import points_to_try
from wfqc.grid import Grid
from wfqc.grid.frames import Frame
from wfqc.support.arrays import Array, Rng
from wfqc.support.errors import InputError, notify
from wfqc.support.seeds import stream
from wfqc.targets.problem import Problem
from wfqc.targets.registry import target_from_dict
from wfqc.targets.tabulated import Tabulated
from wfqc.targets.target import Target
from wfqc.tensor.fourier import Wave

_DIAGONAL_POINTS = 128
_MOST_POINTS = 10_000  # that are read
_MODEL_CHARACTERS = 200_000
_TABULATED_POINTS = 2**12
# A reference that is not at hand is worked out on the whole grid, at a fraction of a run's cost.
_QUICK_RUN_SECONDS, _DENSE_POINTS = 30, 2**20

Stored = dict[str, Any]


def expected_of(compiled: CompiledCircuit) -> Stored:
    reference, grid, rng = compiled.reference, compiled.grid, stream(0, "expected")
    if isinstance(reference, Prepares):
        return _of_preparation(compiled.logical or compiled, reference, rng)
    if isinstance(reference, Weighs):
        return _of_payoff(compiled.logical or compiled, reference, rng)
    if isinstance(reference, Transforms):
        turns = probing.random_turns(grid, rng)
        result = reference.action(probing.turned_state(turns, grid))
        reference = SavedTransform(turns, probing.probes_of(result, 0.0, grid, rng))
    if isinstance(reference, SavedTransform):
        stored: Stored = {"action": "transforms", "turns": reference.turns.ravel().tolist()}
        return stored | _probes_to_dict(reference.probes, grid)
    if isinstance(reference, Unstated):
        return {"action": "unstated", "diagonal": reference.is_diagonal}
    indices = points_to_try(grid, reference, _DIAGONAL_POINTS, _DIAGONAL_POINTS, rng)
    if isinstance(reference, Phases):
        stored = {"action": "phases", "allowed": float(reference.allowed)}
        stored["phases"] = reference.phases(indices).tolist()
    else:
        signs = np.where(reference.predicate(indices), "-", "+")
        stored = {
            "action": "marks",
            "signs": "".join(np.where(reference.unsure(indices), "?", signs)),
        }
    return stored | {"points": _points_to_text(indices, grid)}


def _of_preparation(logical: CompiledCircuit, reference: Prepares, rng: Rng) -> Stored:
    stored: Stored = {
        "action": "prepares",
        "keeps_bond_small": reference.keeps_bond_small,
        "ends_in_shears": reference.ends_in_shears,
        "amplified": reference.amplified is not None,
    }
    if (probes := _probes_of(logical, reference, rng)) is not None:
        stored |= _probes_to_dict(probes, logical.grid)
    if (model := _small_model(reference.problem.target)) is not None:
        stored["model"] = model
    elif (table := _tabulated_model(reference.problem)) is not None:
        stored["model_amplitudes"] = table
    return stored


def _of_payoff(logical: CompiledCircuit, reference: Weighs, rng: Rng) -> Stored:
    assert isinstance(logical, PayoffCircuit)
    preparation, indices = reference.preparation, reference.points
    if indices is None:
        count = _DIAGONAL_POINTS
        indices, _ = weighing.points_to_weigh(logical, preparation.output(), count, rng, count)
        indices = indices[~reference.unsure(indices)]
    prepare = weighing.preparing_part(logical, reference)
    return {
        "action": "weighs",
        "preparation": _of_preparation(prepare, preparation, rng),
        "preparing_gates": reference.preparing_gates,
        "uniform": reference.uniform,
        "points": _points_to_text(indices, logical.grid),
        "shares": reference.shares(indices).tolist(),
        "allowed": float(reference.allowed),
    }


def _probes_of(logical: CompiledCircuit, reference: Prepares, rng: Rng) -> Probes | None:
    """From the sharpest statement that is affordable."""
    if isinstance(reference, SavedPreparation):
        return reference.probes
    grid = logical.grid
    is_quick = (
        grid.qubits <= MAX_SYSTEM_QUBITS
        and modelled_seconds(logical.gate, grid.size) <= _QUICK_RUN_SECONDS
    )
    if reference.promised is not None and (isinstance(reference.promised, Known) or is_quick):
        return probing.probes_of(reference.promised(), 0.0, grid, rng)
    if isinstance(reference.state, Known) or grid.size <= _DENSE_POINTS:
        return probing.probes_of(reference.state(), reference.allowed, grid, rng)
    return None


def _small_model(target: Target | None) -> Stored | None:
    model = None if target is None else target.to_dict()
    return model if len(json.dumps(model)) <= _MODEL_CHARACTERS else None


def _tabulated_model(problem: Problem) -> Stored | None:
    """For a model that has no formula to store, on a small grid."""
    target, grid = problem.target, problem.grid
    if target is None or problem.frame is not Frame.PLAIN or grid.size > _TABULATED_POINTS:
        return None
    amplitudes = target.amplitudes(grid).ravel()
    table = {"real": amplitudes.real.tolist()}
    return table | {"imaginary": amplitudes.imag.tolist()} if amplitudes.imag.any() else table


def _probes_to_dict(probes: Probes, grid: Grid) -> Stored:
    return {
        "points": _points_to_text(probes.indices, grid),
        "real": probes.amplitudes.real.tolist(),
        "imaginary": probes.amplitudes.imag.tolist(),
        "allowed": float(probes.allowed),
    }


def _points_to_text(indices: Array, grid: Grid) -> str:
    packed = np.packbits(grid.bits_of_indices(indices), axis=1, bitorder="little")
    return " ".join(f"{int.from_bytes(row.tobytes(), 'little'):x}" for row in packed)


def expected_by_kind(kind: str) -> Stored:
    """All that can be said of a file that has no `expected`, as those of the first release."""
    if kind in ("prep", "flow", "grover"):
        facts = {"keeps_bond_small": kind == "prep", "amplified": kind == "grover"}
        return {"action": "prepares", "ends_in_shears": False, **facts}
    return {"action": "unstated", "diagonal": kind in ("oracle", "marker")}


def reference_from(
    stored: Stored, problem: Problem, settings: Stored, own_output: Callable[[], Wave]
) -> Reference:
    """`problem` has no target yet, and `own_output` runs the file's gates."""
    grid, action = problem.grid, stored["action"]
    if action == "prepares":
        return _preparation_from(stored, problem, settings, own_output)
    if action == "transforms":
        turns = _numbers(stored["turns"], 3 * grid.qubits).reshape(-1, 3)
        return SavedTransform(turns, _probes_from(stored, grid))
    if action == "unstated":
        return Unstated(bool(stored["diagonal"]))
    points = _points_from(stored["points"], grid)
    if action == "phases":
        phases = _table(points, _numbers(stored["phases"], len(points)))
        return Phases(phases, _allowed(stored), points)
    if action == "weighs":
        return Weighs(
            _preparation_from(stored["preparation"], problem, settings, own_output),
            int(stored["preparing_gates"]),
            int(stored["uniform"]),
            _table(points, _numbers(stored["shares"], len(points))),
            _table(points, np.zeros(len(points), bool)),
            _allowed(stored),
            points,
        )
    if action != "marks":
        raise ValueError(f"the action {action!r} is unknown")
    signs = np.array(list(str(stored["signs"])))
    predicate, unsure = _table(points, signs == "-"), _table(points, signs == "?")
    return Marks(predicate, unsure, lambda count, _rng: points[:count], points)


def _preparation_from(
    stored: Stored, problem: Problem, settings: Stored, own_output: Callable[[], Wave]
) -> SavedPreparation:
    amplified = None
    if stored["amplified"]:
        amplified = Amplified(int(settings["rounds"]), float(settings["success_modelled"]), None)
    return SavedPreparation(
        own_output,
        0.0,
        "the saved gates' own state",
        Problem(problem.grid, _model_from(stored, problem.grid), problem.chain),
        promised=own_output,
        keeps_bond_small=bool(stored["keeps_bond_small"]),
        amplified=amplified,
        ends_in_shears=bool(stored["ends_in_shears"]),
        probes=_probes_from(stored, problem.grid) if "points" in stored else None,
    )


def _model_from(stored: Stored, grid: Grid) -> Target | None:
    if "model_amplitudes" in stored:
        return _tabulated_from(stored["model_amplitudes"], grid)
    if "model" not in stored:
        return None
    try:
        target = target_from_dict(stored["model"])
    except InputError as error:
        notify(f"The circuit's model is left out. {error}")
        return None
    if target.dimensions != grid.dimensions:
        raise ValueError("the model and the grid differ in their number of axes")
    return target


def _tabulated_from(table: Stored, grid: Grid) -> Target:
    amplitudes = _numbers(table["real"], grid.size)
    if "imaginary" in table:
        amplitudes = amplitudes + 1j * _numbers(table["imaginary"], grid.size)
    if not amplitudes.any():
        raise ValueError("every amplitude of the model is 0")
    return Tabulated.of_amplitudes(amplitudes.reshape(grid.shape), grid)


def _probes_from(stored: Stored, grid: Grid) -> Probes:
    points = _points_from(stored["points"], grid)
    real, imaginary = (_numbers(stored[key], len(points)) for key in ("real", "imaginary"))
    if not (real.any() or imaginary.any()):
        raise ValueError("every recorded amplitude is 0")
    return Probes(points, real + 1j * imaginary, _allowed(stored))


def _points_from(text: str, grid: Grid) -> Array:
    words = text.split()
    if not 0 < len(words) <= _MOST_POINTS:
        raise ValueError(f"it must record from 1 to {_MOST_POINTS:,} points")
    size = math.ceil(grid.qubits / 8)
    packed = np.array([list(int(word, 16).to_bytes(size, "little")) for word in words], np.uint8)
    return grid.indices_of_bits(np.unpackbits(packed, axis=1, bitorder="little"))


def _numbers(stored: list[float], count: int) -> Array:
    numbers = np.array(stored, dtype=float)
    if numbers.shape != (count,) or not np.isfinite(numbers).all():
        raise ValueError(f"a list in `expected` should hold {count} numbers")
    return numbers


def _allowed(stored: Stored) -> float:
    return float(_numbers([stored["allowed"]], 1)[0])


def _table(points: Array, values: Array) -> Callable[[Array], Array]:
    """The function that has these values at these points, and is asked about no others."""
    known = dict(zip(map(tuple, points.tolist()), values, strict=True))
    return lambda indices: np.array([known[tuple(row)] for row in indices.tolist()])
