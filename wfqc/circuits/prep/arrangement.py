"""The order of the qubits along the chain and the code of each axis, chosen by modelled cost."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from wfqc.circuits.prep.pricing import Bonds
from wfqc.support.arrays import Array
from wfqc.tensor.linalg import rank_for, svd
from wfqc.tensor.mps import MPS
from wfqc.tensor.qubits import split_core

Flips = tuple[tuple[int, int], ...]  # CX gates as (control, target)

_SWAPPABLE = 1200  # rows of the largest matrix that is split to try another order of axes
_SIFT_REACH = 6
_WORTH = 0.5  # modelled gates that a change must save


@dataclass(frozen=True, eq=False)
class Arrangement:
    """Site k of `chain` is qubit `wires`[k]. The `decoding` gates then give plain binary.

    `lost` bounds the angle between the chain and the state, which the search truncates a little.
    """

    chain: MPS
    wires: tuple[int, ...]
    decoding: Flips
    lost: float


def _codes(bits: int, on_line: bool) -> Iterator[Flips]:
    """Binary; Gray code on the top bits; and that with the lower bits reflected as well."""
    for depth in range(bits):
        pivot = bits - 1 - depth
        gray = tuple((bit, bit - 1) for bit in range(bits - 1, pivot, -1))
        yield gray
        if pivot > 1 and not on_line:
            yield gray + tuple((pivot, bit) for bit in range(pivot))


def _encoded(core: Array, flips: Flips, top_first: bool) -> Array:
    bits = core.shape[1].bit_length() - 1
    values = np.arange(2**bits)
    if not top_first:
        values = values.reshape([2] * bits).T.ravel()
    for control, target in flips:
        values ^= (values >> control & 1) << target
    return core[:, values]


class _Orderer:
    """A chain whose sites can change places. The core at `centre` holds the norm."""

    def __init__(self, state: MPS, labels: Sequence[int], price: float, cutoff: float) -> None:
        state, dropped = state.truncated(cutoff)
        self.cutoff, self.lost = cutoff, math.sqrt(dropped)
        self.cores, self.labels = list(state.normalised().cores), list(labels)
        self.price, self.is_real, self.centre = price, state.is_real, 0

    def cost(self, spectra: Sequence[Array]) -> float:
        return Bonds.of(spectra, self.is_real).cost(self.price)

    def _resplit(self, site: int, swap: bool, centre: int) -> Array:
        """Split sites `site` and `site` + 1 again. Returns their bond's singular values."""
        pair = np.tensordot(self.cores[site], self.cores[site + 1], 1)
        if swap:
            pair = pair.swapaxes(1, 2)
            self.labels[site : site + 2] = self.labels[site + 1], self.labels[site]
        left, values, right = svd(pair.reshape(pair.shape[0] * pair.shape[1], -1))
        rank = rank_for(values, self.cutoff)
        self.lost += float(np.linalg.norm(values[rank:]))
        left, values, right = left[:, :rank], values[:rank], right[:rank]
        left, right = (left * values, right) if centre == site else (left, values[:, None] * right)
        self.cores[site : site + 2] = (
            left.reshape(*pair.shape[:2], -1),
            right.reshape(-1, *pair.shape[2:]),
        )
        self.centre = centre
        return values

    def move_centre(self, site: int) -> None:
        while self.centre != site:
            step = 1 if site > self.centre else -1
            self._resplit(min(self.centre, self.centre + step), False, self.centre + step)

    def reorder(self, labels: Sequence[int]) -> None:
        for place, label in enumerate(labels):
            for site in range(self.labels.index(label) - 1, place - 1, -1):
                self.move_centre(site + 1)
                self._resplit(site, True, site)

    def best_code(self, site: int, on_line: bool) -> tuple[float, Flips, bool]:
        """The cost of the bonds inside this axis, under the code and direction that suit it."""
        self.move_centre(site)
        core, options = self.cores[site], []
        for flips in _codes(core.shape[1].bit_length() - 1, on_line):
            for top_first in (True, False):
                tensor = _encoded(core, flips, top_first)
                cuts = (
                    tensor.reshape(len(core) << bit, -1)
                    for bit in range(1, core.shape[1].bit_length() - 1)
                )
                cost = self.cost([np.linalg.svd(cut, compute_uv=False) for cut in cuts]) + len(
                    flips
                )
                options.append((cost, flips, top_first))
        return min(options, key=lambda option: option[0])

    def try_axis_swap(self, site: int, on_line: bool) -> bool:
        first, second = self.cores[site : site + 2]
        if min(len(first) * second.shape[1], first.shape[1] * second.shape[2]) > _SWAPPABLE:
            return False
        self.move_centre(site)
        before, costs = (list(self.cores), list(self.labels), site), []
        for swap in (False, True):
            bond = self.cost([self._resplit(site, swap, site)])
            costs.append(bond + sum(self.best_code(k, on_line)[0] for k in (site + 1, site)))
        if not (is_better := costs[1] < 0.95 * costs[0] - _WORTH):
            self.cores, self.labels, self.centre = before
        return is_better

    def sift(self, label: int) -> bool:
        """Move one qubit to the best place within reach. Each swap changes one bond alone."""
        start = self.labels.index(label)
        self.move_centre(start)
        here = best = (-_WORTH, list(self.cores), list(self.labels), start, self.lost)
        for step in (1, -1):
            self.cores, self.labels, self.centre, self.lost = (
                list(here[1]),
                list(here[2]),
                *here[3:],
            )
            change = 0.0
            for place in range(start + step, start + step * (_SIFT_REACH + 1), step):
                if not 0 <= place < len(self.cores):
                    break
                site = min(place, place - step)
                change -= self.cost([self._resplit(site, False, place)])
                change += self.cost([self._resplit(site, True, place)])
                if change < best[0]:
                    best = (change, list(self.cores), list(self.labels), place, self.lost)
        _, self.cores, self.labels, self.centre, self.lost = best
        return best is not here


def plain_chain(state: MPS) -> MPS:
    return MPS(tuple(bit for core in state.cores for bit in split_core(core)))


def arranged(
    state: MPS, registers: Sequence[Sequence[int]], price: float, on_line: bool
) -> Arrangement:
    """On a line of qubits, decoding gates must stay between neighbours."""
    cutoff, numbers = min(1e-3 * price, 1e-7), range(len(registers))
    trial = _Orderer(state, numbers, price, 0.1 * price)  # coarse, since swapping axes is dear
    for _ in range(3):
        if not sum(trial.try_axis_swap(site, on_line) for site in numbers[:-1]):
            break
    axes = _Orderer(state, numbers, price, cutoff)
    axes.reorder(trial.labels)
    codes = [axes.best_code(site, on_line)[1:] for site in numbers]
    cores, wires, decoding = [], list[int](), list[tuple[int, int]]()
    for core, axis, (flips, top_first) in zip(axes.cores, axes.labels, codes, strict=True):
        cores.append(_encoded(core, flips, top_first))
        wires += registers[axis][:: -1 if top_first else 1]
        decoding += [(registers[axis][a], registers[axis][b]) for a, b in flips]
    qubits = _Orderer(plain_chain(MPS(tuple(cores))), wires, price, cutoff)
    for _ in range(0 if on_line and decoding else 3):
        if not sum(qubits.sift(wire) for wire in list(qubits.labels)):
            break
    chain = MPS(tuple(qubits.cores)).normalised()
    return Arrangement(chain, tuple(qubits.labels), tuple(decoding), axes.lost + qubits.lost)
