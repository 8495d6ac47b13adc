"""From what a machine measured back to the user's rows."""

import enum
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from qiskit.primitives import PrimitiveResult, SamplerPubResult

from wfqc.accuracy.figures import Figure, figures_to_dict
from wfqc.api.placing import require_compiled
from wfqc.api.sources import PathLike
from wfqc.circuits.compiled import CompiledCircuit
from wfqc.circuits.payoff.circuit import PayoffCircuit, mean_of_shots
from wfqc.circuits.references import Prepares
from wfqc.devices.noise import distances_from_ideal
from wfqc.io.atomic import write_files
from wfqc.io.circuits.counts import BitOrder, counts_from
from wfqc.io.circuits.json_text import read_json
from wfqc.support import limits
from wfqc.support.arrays import Array
from wfqc.support.display import Rows, Summarised, label
from wfqc.support.errors import InputError, notify, require_member
from wfqc.support.options import option
from wfqc.support.seeds import stream
from wfqc.support.threads import single_threaded
from wfqc.tensor.born import sample_indices

Measurements: TypeAlias = (
    PrimitiveResult
    | SamplerPubResult
    | Mapping[str, int]
    | Mapping[int, int]
    | Mapping[tuple[int, ...], int]
    | PathLike
)

_BYTES_A_VALUE = 40
_MEASURE_ALL_REGISTER = "meas"


class Measured(enum.Enum):
    """What classical bit k holds: the k-th of the axes' qubits, or qubit k."""

    AXES = "axes"
    ALL = "all"


def decode(
    compiled: CompiledCircuit,
    result: Measurements,
    *,
    bit_order: str = "right",
    measured: str | None = None,
) -> pd.DataFrame:
    """Rows in the user's columns and units, from what a machine measured.

    Args:
        compiled: The circuit that was run, as `compiled.measured`, as a file saved with
            `measure`, or with every qubit measured. It may be a saved one that `load` has read.
        result: Counts by bit string, a JSON file of them, or a `SamplerV2`'s result or its entry
            for this circuit.
        bit_order: Where bit 0 stands in the strings of counts: "right" as in Qiskit, or "left".
        measured: "axes" if bit k holds the k-th of the axes' qubits, or "all" if it holds qubit k.
            Left out, the number of bits decides.

    Returns:
        One row a shot, and one column an axis. Counts give their rows outcome by outcome.

    Raises:
        InputError: If the counts are malformed, or have not as many bits as the circuit.

    Examples:
        >>> import wfqc
        >>> compiled = wfqc.compile_prep([np.ones((1, 4, 1))])
        >>> decode(compiled, {"01": 2, "10": 1})["x0"].tolist()
        [1.0, 1.0, 2.0]
    """
    indices = _indices(compiled, result, bit_order, measured)
    return compiled.grid.to_rows(indices)


@dataclass(frozen=True, eq=False, repr=False)
class CountsComparison(Summarised):
    """Measured shots beside the distribution that the circuit gives with no noise.

    Attributes:
        rows: The decoded shots.
        errors: Their distances from that distribution, over the registers' axes.
        shot_noise: The same figures for as many shots of a perfect machine.
    """

    rows: pd.DataFrame
    errors: dict[str, Figure]
    shot_noise: dict[str, Figure]

    def to_dict(self) -> dict[str, Any]:
        return {
            "shots": len(self.rows),
            "error": figures_to_dict(self.errors),
            "shot_noise": figures_to_dict(self.shot_noise),
        }

    def _summary(self) -> tuple[str, Rows]:
        rows = [
            (label(name), f"{figure}, and {self.shot_noise[name].value:.3g} on a perfect machine")
            for name, figure in self.errors.items()
        ]
        return f"{len(self.rows):,} shots against the circuit's ideal distribution", rows


@single_threaded
def compare_counts(
    compiled: CompiledCircuit,
    result: Measurements,
    *,
    bit_order: str = "right",
    measured: str | None = None,
    plot: PathLike | None = None,
    seed: int = 0,
) -> CountsComparison:
    """How far a machine's shots are from what the circuit gives with no noise.

    Args:
        compiled: The circuit that was run. It must prepare a state.
        result: As for `decode`.
        bit_order: As for `decode`.
        measured: As for `decode`.
        plot: A .png or .svg file for each column's histogram beside the ideal one.
        seed: Decides the shots of the perfect machine.

    Returns:
        The rows, and their distances from the ideal. The joint distribution is compared where the
        grid has at most 4,096 points or no more than the shots, and each axis always.

    Raises:
        InputError: If `decode` would, or the circuit prepares no state or is too large to emulate.
    """
    indices = _indices(compiled, result, bit_order, measured)
    if not isinstance(compiled.reference, Prepares):
        raise InputError(f"A {compiled.kind} circuit has no distribution to compare shots with.")
    if plot is not None and Path(plot).suffix.lower() not in (".png", ".svg"):
        raise InputError(f"A plot's file must end in .png or .svg, and {Path(plot).name} does not.")
    ideal = compiled.reference.output()
    perfect = sample_indices(ideal, len(indices), stream(seed, "counts"))
    if plot is not None:
        from wfqc.report.counts import counts_plot

        write_files(
            {Path(plot): counts_plot(compiled.grid, ideal, indices, Path(plot).suffix.lower())}
        )
    return CountsComparison(
        compiled.grid.to_rows(indices),
        distances_from_ideal(indices, ideal, "between the shots and the circuit with no noise"),
        distances_from_ideal(perfect, ideal, "that a perfect machine gave"),
    )


def _indices(
    compiled: CompiledCircuit, result: Measurements, bit_order: str, measured: str | None
) -> Array:
    require_compiled(compiled)
    order = require_member("bit order", bit_order, BitOrder)
    stated = None if measured is None else require_member("measurement", measured, Measured)
    if isinstance(result, str | os.PathLike):
        counts = counts_from(read_json(Path(result)), order, Path(result).name)
    elif isinstance(result, Mapping):
        counts = counts_from(result, order, "the counts")
    elif order is BitOrder.LEFT:
        raise InputError(f"{option('bit_order')} is for counts. A sampler's result knows its own.")
    else:
        return _sampled_indices(compiled, result, stated)
    width = counts.width or _width_of_numbers(compiled, max(counts.outcomes).bit_length(), stated)
    bits = counts.bits(_positions(compiled, width, stated))
    size = _BYTES_A_VALUE * int(counts.repeats.sum()) * compiled.grid.dimensions
    limits.require_memory("Decoding", size, "Decode the counts in parts.")
    return _of_shots(compiled, bits, counts.repeats)


def _of_shots(compiled: CompiledCircuit, bits: Array, repeats: Array) -> Array:
    """Each shot's point. Rows have no place for a payoff's objective, so a note gives its mean."""
    if isinstance(compiled, PayoffCircuit):
        mean = mean_of_shots(compiled, np.repeat(bits[:, -1], repeats), "the mean of the shots")
        notify(f"The objective qubit puts the payoff's mean at {mean}, with any noise left in.")
    return np.repeat(compiled.grid.indices_of_bits(bits), repeats, axis=0)


def _sampled_indices(
    compiled: CompiledCircuit, result: PrimitiveResult | SamplerPubResult, stated: Measured | None
) -> Array:
    try:
        data = (result if hasattr(result, "data") else result[0]).data
        name, outcomes = next(iter(data.items()))
        bits = outcomes.to_bool_array(order="little").reshape(-1, outcomes.num_bits)
    except (AttributeError, TypeError, LookupError, StopIteration) as error:
        raise InputError(
            "This takes counts, or a SamplerV2's result for a circuit with measurements."
        ) from error
    width = bits.shape[1]
    if stated is None and width == len(compiled.output_qubits):
        has_all = name == _MEASURE_ALL_REGISTER and width in _widths_of_all(compiled)
        stated = Measured.ALL if has_all else Measured.AXES
    outputs = bits[:, _positions(compiled, width, stated)]
    return _of_shots(compiled, outputs, np.ones(len(outputs), int))


def _widths_of_all(compiled: CompiledCircuit) -> list[int]:
    """A reader makes a file on physical qubits only as wide as the highest one that it names."""
    width = int(compiled.gate.num_qubits)
    return sorted({max(compiled.device.used) + 1, width}) if compiled.device else [width]


def _width_of_numbers(compiled: CompiledCircuit, longest: int, stated: Measured | None) -> int:
    """Outcomes that are numbers have lost their leading zeros."""
    axes = len(compiled.output_qubits)
    if stated is Measured.ALL or (stated is None and longest > axes):
        return max(longest, int(compiled.gate.num_qubits))
    return max(longest, axes)


def _positions(compiled: CompiledCircuit, width: int, stated: Measured | None) -> list[int]:
    """Which of `width` classical bits hold the axes' qubits."""
    outputs, in_order = compiled.output_qubits, list(range(len(compiled.output_qubits)))
    fits_axes = width == len(outputs) and stated is not Measured.ALL
    fits_all = width in _widths_of_all(compiled) and stated is not Measured.AXES
    if not (fits_axes or fits_all):
        every = " or ".join(str(each) for each in _widths_of_all(compiled) if each != len(outputs))
        otherwise = f", or {every} if every qubit is measured" if every else ""
        raise InputError(
            f"The result has {width} bits, and this circuit measures {len(outputs)}{otherwise}. "
            "Check that the counts are this circuit's."
        )
    if not (fits_axes and fits_all) or outputs == in_order:
        return in_order if fits_axes else outputs
    # Routing has moved the axes' qubits among themselves, so the two readings differ.
    if compiled.origin is not None and compiled.origin.is_measured:
        return in_order
    if compiled.origin is not None:
        notify(
            f"{compiled.origin.name} has no measurements, so bit k is taken to be qubit k. "
            f"If it is the k-th of the axes' qubits, use {option('measured', 'axes')}."
        )
        return outputs
    notify(
        "Bit k is taken to be the k-th of the axes' qubits, as in the circuit's `measured`. "
        f"If it is qubit k, as after measure_all(), use {option('measured', 'all')}."
    )
    return in_order
