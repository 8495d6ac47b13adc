"""Fixed-point formats for evaluating a train within a tolerance. docs/oracle.md has the analysis.

The train is contracted from both ends, and the two boundary vectors meet in a dot product. Each
component of each vector has its own unit, chosen so that one unit moves the result by `step`.
A register that holds X stands for (X + 1/2) units.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from wfqc.circuits.arithmetic.multiply import MultiplyAdd, sums_of_products
from wfqc.circuits.oracle.sides import Group, gauge_rounding, joined, split_train
from wfqc.support.arrays import Array
from wfqc.support.errors import InputError
from wfqc.tensor.mps import MPS

MAX_BITS = 62
_LISTED_BITS = 48  # registers are listed as floats
_ENTRY_SLACK = 4.0  # units of error that one more row of a product is not worth removing
_COMPONENT_SLACK = 8.0  # the same for a whole component


@dataclass(frozen=True, eq=False)
class Stage:
    """One boundary vector. Components of 0 `bits` are dropped.

    The first stage of a side looks its entries up as they are. A later one multiplies input a by
    an entry of `entry_bits`[a, component] bits, and scales the product by 2^`exponents`[a].
    """

    axes: tuple[int, ...]  # most significant first
    factors: tuple[Array, ...]
    scales: Array  # (input component, component), from the cores' entries to integers
    bits: Array
    entry_bits: Array
    exponents: Array

    @property
    def points(self) -> int:
        return math.prod(factor.shape[1] for factor in self.factors)

    def entries(self) -> Array:
        """Bit patterns, shaped (input component, point, component)."""
        integers = np.floor(joined(self.factors) * self.scales[:, None]).astype(np.int64)
        return np.asarray(integers & ((1 << self.entry_bits[:, None]) - 1))

    def keeping(self, components: list[int]) -> "Stage":
        return replace(self, bits=self.bits * np.isin(np.arange(len(self.bits)), components))


@dataclass(frozen=True, eq=False)
class Plan:
    """The result stands for (Z + 1/2) * `unit`, within `bound` of the train at every point.

    Term a of the dot product uses the top `digits`[a] bits on the right, is scaled by
    2^`exponents`[a], and on its own needs `term_bits`[a]. With no right side, it is one lookup.
    """

    left: tuple[Stage, ...]
    right: tuple[Stage, ...]
    digits: Array
    exponents: Array
    term_bits: Array
    bits: int
    unit: float
    bound: float

    @property
    def mean_word(self) -> float:
        words = np.concatenate([stage.bits for stage in self.left + self.right])
        return float(words[words > 0].mean()) if words.any() else 0.0

    @property
    def widest(self) -> int:
        return max([self.bits, *(int(stage.bits.max()) for stage in self.left + self.right)])


def _bits_for(sizes: Array) -> Array:
    """Enough that no value up to this size in units can overflow."""
    return np.asarray(np.frexp(np.floor(sizes))[1] + 1, dtype=np.int64)


def _require_precision(rounding: float, tolerance: float) -> None:
    """The planning is done in double precision, whose `rounding` must stay a small part."""
    if not rounding <= tolerance / 4:
        raise InputError(
            "The tolerance is too small beside the potential's range for double precision. "
            f"One {4.1 * rounding / tolerance:.2g} times larger would work."
        )


def _result_unit(step: float, period: float | None) -> tuple[float, int]:
    """The unit, and the bits after which the result may wrap."""
    if period is None or not math.isfinite(period):
        return step, MAX_BITS
    bits = max(1, math.ceil(math.log2(period / step)))
    return period / 2**bits, bits


def plan_lookup(table: Array, tolerance: float, period: float | None = None) -> Plan:
    """The whole table as one lookup. With a `period`, the result is only right modulo that."""
    largest = float(np.abs(table).max())
    _require_precision(rounding := 1e-14 * largest, tolerance)
    unit, wrap = _result_unit(1.99 * (tolerance - rounding), period)
    bits = min(wrap, int(_bits_for(np.array(largest / unit))))
    sizes, none = np.array([bits]), np.zeros(0, int)
    factors, scales = (table.reshape(1, -1, 1),), np.array([[1 / unit]])
    stage = Stage(tuple(range(table.ndim)), factors, scales, sizes, sizes[None], none)
    return Plan((stage,), (), none, none, none, bits, unit, unit / 2 + rounding)


def plan_train(train: MPS, tolerance: float, period: float | None = None) -> Plan:
    if len(train.cores) == 1:
        return plan_lookup(train.to_dense(), tolerance, period)
    left, right, largest = split_train(train, tolerance)
    _require_precision(rounding := gauge_rounding(train) * largest, tolerance)
    allowed = tolerance - rounding
    step = allowed / (8 * sum(group.largest_entries.size for group in left + right))
    best = None
    for attempt in range(30):
        plan = _plan_for(left, right, largest, step, period, rounding)
        if (
            plan.bound <= tolerance
            and plan.widest < MAX_BITS
            and (best is None or plan.bound > best.bound)
        ):
            best = plan
        if best is not None and (attempt >= 5 or best.bound > 0.93 * tolerance):
            return best
        step *= min(8.0, 0.98 * tolerance / (plan.bound or tolerance))
    raise InputError("No word size meets this tolerance. Use a larger one.")


def _plan_for(
    left: list[Group],
    right: list[Group],
    largest: float,
    step: float,
    period: float | None,
    rounding: float,
) -> Plan:
    unit, wrap = _result_unit(step / 2, period)  # the last sum is short, so its bits are cheap
    left_units, right_units = (
        [step / np.maximum(group.influences, 1e-150) for group in side] for side in (left, right)
    )
    # The two units of each term must multiply to a power of two times the result's.
    exponents = np.rint(np.log2(left_units[-1] * right_units[-1] / unit)).astype(np.int64)
    right_units[-1] = unit * 2.0**exponents / left_units[-1]
    left_stages, left_errors, left_bound = _plan_side(left, left_units, step)
    right_stages, right_errors, right_bound = _plan_side(right, right_units, step)
    reach = (left[-1].sizes + left_errors) / left_units[-1] * 2.0**exponents
    unused = np.maximum(0, np.floor(np.log2(2 * _ENTRY_SLACK / np.maximum(reach, 1e-150))))
    right_bits = right_stages[-1].bits
    unused = np.minimum(unused, np.maximum(right_bits - 1, 0)).astype(np.int64)
    digits = np.where(left_stages[-1].bits > 0, right_bits - unused, 0)
    lost = float(np.sum(np.where(digits > 0, reach * (2.0**unused - 1) / 2, 0)))
    last = unit * (lost + float(MultiplyAdd.max_error(digits[digits > 0]).sum()) + 0.5)
    bound = left_bound + right_bound + float(left_errors @ right_errors) + last + rounding
    terms = (left[-1].sizes + left_errors) * (right[-1].sizes + right_errors)
    term_bits = np.minimum(wrap, _bits_for((terms + last) / unit))
    bits = min(wrap, int(_bits_for(np.array((largest + bound) / unit))))
    return Plan(left_stages, right_stages, digits, exponents + unused, term_bits, bits, unit, bound)


def _plan_side(
    side: list[Group], units: Sequence[Array], step: float
) -> tuple[tuple[Stage, ...], Array, float]:
    """The stages, a bound on the last vector's errors, and one on their effect on the result."""
    stages: list[Stage] = []
    errors, effect = np.zeros(1), 0.0
    listing: _Listing | None = _Listing(np.zeros((1, 1), np.int64), np.ones((1, 1)))
    for site, (group, unit) in enumerate(zip(side, units, strict=True)):
        kept = group.sizes * group.influences > _COMPONENT_SLACK * step
        if site == 0:
            scales, exponents, fresh = 1 / unit[None], np.zeros(1, np.int64), unit / 2
            entry_bits = _bits_for((group.sizes + fresh) / unit)[None]
        else:
            # How large each input can be in its own units, or 0 if it was dropped.
            reach = (side[site - 1].sizes + errors) / units[site - 1] * (stages[-1].bits > 0)
            exponents = np.floor(np.log2(2 * _ENTRY_SLACK / np.maximum(reach, 1.0))).astype(
                np.int64
            )
            quanta = 2.0 ** exponents[:, None]
            scales = units[site - 1][:, None] / unit / quanta
            largest = group.largest_entries * scales
            used = reach[:, None] * quanta * largest > _ENTRY_SLACK
            entry_bits = np.where(used, _bits_for(largest), 0)
            rounded = reach @ (quanta * np.where(used, 0.5, largest))
            fresh = unit * (rounded + MultiplyAdd.max_error(entry_bits.sum(axis=0)))
            kept &= used.any(axis=0)
        inherited = np.tensordot(errors, group.magnitudes, 1).max(axis=1)
        effect += group.effect(np.where(kept, fresh, group.sizes + inherited))
        errors = np.where(kept, fresh + inherited, group.sizes)
        bits = np.where(kept, _bits_for((group.sizes + errors) / unit), 0)
        entry_bits = entry_bits * kept
        stages.append(
            Stage(group.axes, group.factors, scales * (entry_bits > 0), bits, entry_bits, exponents)
        )
        if listing is not None and (listing := listing.after(stages[-1], group)) is not None:
            # Roundings seldom all go one way, so the true errors are far below their worst case.
            misses = np.abs((listing.held + 0.5) * (unit * kept)[:, None] - listing.exact)
            errors = misses.max(axis=1)
            effect = min(float((group.influences @ misses).max()), group.effect(errors))
    return tuple(stages), errors, effect


@dataclass(frozen=True, eq=False)
class _Listing:
    """What the registers hold, bit for bit, and the exact vector, as (component, prefix)."""

    held: Array
    exact: Array

    def after(self, stage: Stage, group: Group) -> "_Listing | None":
        if not group.is_listed or stage.bits.max() > _LISTED_BITS:
            return None
        core, entries = joined(stage.factors), stage.entries()
        exact = (self.exact.T @ core.transpose(2, 0, 1)).reshape(core.shape[2], -1)
        if self.exact.size == 1:
            return _Listing(np.floor(exact * stage.scales.T), exact)
        inputs, held = self.held.T.astype(np.int64), np.zeros(exact.shape)
        for output in np.flatnonzero(stage.bits):
            sizes = stage.entry_bits[:, output], stage.exponents
            held[output] = sums_of_products(inputs, entries[:, :, output].T, *sizes).ravel()
        return _Listing(held, exact)
