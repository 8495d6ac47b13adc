"""Choosing a product formula, its steps and its balance by simulating it."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from wfqc.accuracy.verdict import at_worst
from wfqc.potentials.potential import Potential
from wfqc.simulate.formulas import SIX, SPLIT, Formula, Schedule
from wfqc.simulate.methods import formula_steps_for
from wfqc.simulate.split_tuning import can_split, least_aliased_mass
from wfqc.simulate.trials import FormulaTrials, Trial
from wfqc.support import limits
from wfqc.support.errors import InputError, notify
from wfqc.support.options import option

_BALANCE_FACTOR = 1.25
_ROUGH_BOND = 16
_HOPELESS = 3.0  # allowances
_MOST_TRIES = 6
_LARGEST_RISE, _LARGEST_FALL = 2.0, 0.6  # of the steps, from one try to the next
_MANY_MORE, _HARDLY_LESS = 1.4, 0.8  # factors on the steps and on the error, in a stalled search
_HIGHEST_FLOOR = 0.5  # of the error, and of the allowed one
_AIM = 0.97  # of the allowed error
_CLOSE_ENOUGH = 0.9  # slow trials end once the steps could fall by no more than this factor
_DEAREST_SPLIT_CALL = 3  # in a commutator's calls, for a trained potential's rough matched phases
_FALLING_BACK = "The grid is too coarse for split, so the flow takes the six-factor formula."
_TIGHTER_TRAINS = 5.0  # for a second search, if the first cannot meet the budget


@dataclass(frozen=True)
class Allowance:
    """The infidelity for a trial in all, and the part of it to which TDVP's trains are fitted."""

    total: float
    trains: float


def require_split(potential: Potential, infidelity: float) -> None:
    """Refuse `split` where it is known beforehand that it cannot work."""
    if not can_split(potential):
        raise InputError(
            "With a potential that is not exact, split needs the flow on the whole grid, and this "
            f"grid is too large for that. Use {option('formula', 'six')}."
        )
    if (aliased := least_aliased_mass(potential)) > infidelity:
        raise _too_coarse(f"cannot hold the momentum of {aliased:.1g} of the mass")


def _too_coarse(symptom: str) -> InputError:
    return InputError(
        f"The grid is too coarse for split: it {symptom}. Give it more points or a longer box, "
        f"or use {option('formula', 'six')}."
    )


def candidate_schedules(
    trials: FormulaTrials, allowance: Allowance, formula: Formula | None, balance: float | None
) -> list[Trial]:
    """For each formula that may be the cheapest, the fewest steps found to keep the allowance.

    A balance belongs to one formula, so with no `formula` it means the six-factor one.
    """
    search = _Search(trials, allowance)
    if formula == SPLIT:
        found = search.best(SPLIT, balance)
        if found.error.value > trials.infidelity and balance is None and not found.is_bond_limited:
            steps = found.schedule.steps
            raise _too_coarse(f"leaves an infidelity of {found.error.value:.2g} in {steps} steps")
        return [found]
    if formula or balance or not can_split(trials.potential):
        return [search.best(formula or SIX, balance)]

    if least_aliased_mass(trials.potential) > trials.infidelity:
        notify(_FALLING_BACK)
        return [search.best(SIX, None)]
    split = search.best(SPLIT, None)
    if not search.is_met(split) and not split.is_bond_limited:
        is_exact = trials.potential.exact_target is not None
        if is_exact and split.error.value < trials.ideal.errors["infidelity"].value:
            return [split]  # a commutator would come no nearer than the grid's own flow does
        six = search.best(SIX, None)
        if split.error.value < six.error.value and not search.is_met(six):
            return [split]
        notify(_FALLING_BACK)
        return [six]
    if not trials.is_dense:  # whose trials are too slow for a second search
        return [split]
    # A commutator's calls can be cheaper than split's, which may also need many near the limit.
    rival_calls = _DEAREST_SPLIT_CALL if trials.potential.exact_target is None else 1
    rival = Schedule(SIX, max(1, rival_calls * split.schedule.oracle_calls // len(SIX.pairs)))
    if not search.is_met(search.trial(rival)):
        return [split]
    if trials.aims_at_target(rival) != trials.aims_at_target(split.schedule):
        return [split]
    return [split, search.best(SIX, None)]


class _Search:
    def __init__(self, trials: FormulaTrials, allowance: Allowance) -> None:
        self._trials, self._allowance = trials, allowance
        self.trial: Callable[[Schedule], Trial] = functools.cache(self._simulated)

    def _simulated(self, schedule: Schedule) -> Trial:
        return self._trials.trial(schedule, self._allowance.trains)

    def _error(self, schedule: Schedule) -> float:
        return at_worst(self.trial(schedule).error)

    def is_met(self, trial: Trial) -> bool:
        return at_worst(trial.error) <= self._allowance.total

    def best(self, formula: Formula, balance: float | None) -> Trial:
        trials, allowance = self._trials, self._allowance
        guessed_by = formula if balance or formula == SPLIT else SIX
        steps = formula_steps_for(guessed_by, trials.potential, allowance.total)
        schedule = Schedule(formula, steps, balance or 1.0)
        if balance is None and formula != SPLIT:  # whose h is tuned already
            schedule = self._balanced(schedule)
        found = self.trial(self._fewest_steps(schedule))
        if self.is_met(found) or not found.train_error:
            return found
        # The trains' errors can add up to more than their variances do.
        tighter = trials.trial(found.schedule, allowance.trains / _TIGHTER_TRAINS)
        return min(found, tighter, key=lambda trial: trial.error.value)

    def _balanced(self, schedule: Schedule) -> Schedule:
        @functools.cache
        def error(balance: float) -> float:
            if self._trials.is_dense:
                return self._error(replace(schedule, balance=balance))
            # Half the steps make the formula's own error stand out, so a small bond will do.
            rough = Schedule(schedule.formula, 2 * math.ceil(schedule.steps / 4), balance)
            return self._trials.trial(rough, self._allowance.trains, _ROUGH_BOND).error.value

        balance = schedule.balance
        for factor in (_BALANCE_FACTOR, 1 / _BALANCE_FACTOR):
            while error(balance * factor) < _AIM * error(balance):
                balance *= factor
            if balance != schedule.balance:
                break
        return replace(schedule, balance=balance)

    def _fewest_steps(self, schedule: Schedule) -> Schedule:
        allowed, is_thorough = self._allowance.total, self._trials.is_dense
        tried = [schedule]
        for _ in range(_MOST_TRIES):
            last = tried[-1]
            error = self._error(last)
            floor = min(self._floor(tried), _HIGHEST_FLOOR * min(error, allowed))
            ratio = ((error - floor) / (_AIM * allowed - floor)) ** (1 / schedule.formula.order)
            steps = math.ceil(last.steps * min(_LARGEST_RISE, max(_LARGEST_FALL, ratio)))
            following = replace(last, steps=min(limits.STEPS, steps))
            is_settled = not is_thorough and error <= allowed and ratio > _CLOSE_ENOUGH
            if following in tried or is_settled or self._has_stalled(tried):
                break
            tried.append(following)
        simulated = tried if len(tried) <= _MOST_TRIES else tried[:-1]
        best = min(simulated, key=lambda each: (max(self._error(each), allowed), each.steps))
        while is_thorough and best.steps > 1:
            fewer = replace(best, steps=best.steps - 1)
            if self._error(fewer) > allowed:
                break
            best = fewer
        return best

    def _floor(self, tried: list[Schedule]) -> float:
        """The part of the last try's error that more steps would not cure."""
        last = self.trial(tried[-1])
        if last.train_error or len(tried) == 1:
            return last.train_error
        earlier = self.trial(tried[-2])
        # The rest falls as a known power of the steps, so two tries tell the parts apart.
        fall = (earlier.schedule.steps / last.schedule.steps) ** last.schedule.formula.order
        return max(0.0, (last.error.value - fall * earlier.error.value) / (1 - fall))

    def _has_stalled(self, tried: list[Schedule]) -> bool:
        """Whether many more steps hardly helped, or the simulation is too rough to tell."""
        last = tried[-1]
        is_hopeless = self._error(last) > _HOPELESS * self._allowance.total
        if self.trial(last).is_bond_limited and is_hopeless:
            return True
        return any(
            last.steps > _MANY_MORE * earlier.steps
            and self._error(last) > _HARDLY_LESS * self._error(earlier)
            for earlier in tried
        )
