"""Sequential preparation, found backwards: each block returns one more qubit to 0.

The *front* is what remains of the state on the qubits reached so far, as (their basis state, bond
to the rest of the chain). A block acts on the front's first few qubits. Whatever it leaves with
the first at 1 is lost, and those leaks sum to the circuit's infidelity exactly.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from wfqc.circuits.block import Part
from wfqc.circuits.prep import ansatz, exact, fitting
from wfqc.circuits.prep.fitting import Fit
from wfqc.circuits.prep.pricing import fitted_gates
from wfqc.support.arrays import Array, Rng
from wfqc.tensor.linalg import svd
from wfqc.tensor.mps import MPS


@dataclass(frozen=True, eq=False)
class Exact:
    """A block that keeps a window's leading singular vectors, by exact synthesis."""

    width: int
    factors: tuple[Array, Array, Array]
    leak: float


Stair = Fit | Exact


def gate_count(stair: Stair) -> int:
    return len(stair.pairs) if isinstance(stair, Fit) else exact.exact_cost(stair.width)


def kept_rows(stair: Stair) -> Array:
    """The map from the window to its other qubits, given that the first is then 0."""
    if isinstance(stair, Fit):
        return ansatz.unitary(stair.width, stair.pairs, stair.angles)[: 2 ** (stair.width - 1)]
    return exact.site_isometry(*stair.factors).conj().T


def verified_gates(stair: Stair) -> tuple[list[Part], float]:
    """The block's gates and global phase, checked against the matrix that was planned."""
    if isinstance(stair, Fit):
        parts, phase = ansatz.preparing_gates(stair.width, stair.pairs, stair.angles), 0.0
    else:
        parts, phase = exact.site_gates(*stair.factors)
    if (
        np.abs(exact.window_matrix(parts, stair.width, phase).conj().T - kept_rows(stair)).max()
        > 1e-3
    ):
        raise ArithmeticError("A synthesised block does not match its matrix.")
    return parts, phase


def widened(front: Array, cores: Sequence[Array], site: int, width: int) -> Array:
    """The front, whose first qubit is `site`, on at least `width` qubits. It may be batched."""
    while (held := front.shape[-2].bit_length() - 1) < width:
        core = cores[site + held]
        front = (front @ core.reshape(len(core), -1)).reshape(
            *front.shape[:-2], 2 << held, core.shape[2]
        )
    return front


def stepped(front: Array, rows: Array) -> Array:
    *batch, size, bond = front.shape
    window = front.reshape(*batch, rows.shape[1], size * bond // rows.shape[1])
    return np.asarray((rows @ window).reshape(*batch, size // 2, bond))


@dataclass(frozen=True)
class Terms:
    """A block should have the least leak + `price` * gates, within both limits if it can."""

    price: float
    max_leak: float = math.inf
    max_gates: float = math.inf
    fit_width: int = fitting.MAX_WIDTH  # wider blocks are synthesised exactly

    def score(self, leak: float, gates: float) -> tuple[float, float]:
        return max(
            leak, self.max_leak
        ) if self.max_leak < math.inf else 0.0, leak + self.price * gates


def peel(
    chain: MPS, terms_at: Callable[[Sequence[Stair]], Terms], on_line: bool, rng: Rng
) -> list[Stair]:
    """`terms_at` gives the terms for the next block, from the blocks so far."""
    front, stairs = np.ones((1, 1)), list[Stair]()
    for site in range(len(chain.cores)):
        widths = range(1, min(exact.MAX_WIDTH, len(chain.cores) - site) + 1)
        windows = (widened(front, chain.cores, site, w).reshape(2**w, -1) for w in widths)
        stairs.append(_best_stair(windows, terms_at(stairs), on_line, rng))
        front = stepped(widened(front, chain.cores, site, stairs[-1].width), kept_rows(stairs[-1]))
    return stairs


def _best_stair(windows: Iterator[Array], terms: Terms, on_line: bool, rng: Rng) -> Stair:
    exacts, plans = [], []
    for width, window in enumerate(windows, start=1):
        vectors, values, _ = svd(
            np.pad(window, ((0, 0), (0, max(0, len(window) - window.shape[1]))))
        )
        half, tails = len(window) // 2, np.cumsum(values[::-1] ** 2)[::-1]
        if exact.exact_cost(width) <= terms.max_gates:
            exacts.append(Exact(width, exact.cosine_sine(vectors), float(tails[half])))
        negligible = 1e-2 * min(terms.price, terms.max_leak)
        if 1 < width <= terms.fit_width and not np.iscomplexobj(window):
            rank = max(1, int(np.count_nonzero(tails > negligible)))
            plans.append(_Search(vectors[:, :rank] * values[:rank], tails, terms))
        # A wider window can be cheaper, if it reaches a smaller bond, but seldom past three qubits.
        if tails[half if width > 2 else 1] <= negligible:
            break

    def score(stair: Stair) -> tuple[float, float]:
        return terms.score(stair.leak, gate_count(stair))

    best: Stair = min(exacts, key=score)
    for search in sorted(plans, key=lambda plan: plan.hope):
        if search.hope < score(best):
            best = min([best, *search.fits(on_line, rng)], key=score)
    return best


class _Search:
    """Fits of one window at the few sizes that could be the best."""

    def __init__(self, window: Array, tails: Array, terms: Terms) -> None:
        self.window, self.tails, self.terms = window, tails, terms
        self.width = len(window).bit_length() - 1
        ranks = range(1, len(window) // 2 + 1)
        self.rank = min(
            ranks, key=lambda r: terms.score(float(tails[r]), fitted_gates(r, self.width))
        )
        self.gates = fitted_gates(self.rank, self.width)
        if self.width == fitting.MAX_WIDTH:  # it gets one try, so it gets some room
            self.gates += self.gates // 10
        # Smooth states have structure that beats the count of parameters, most of all when small.
        self.hope = terms.score(
            float(tails[self.rank]), self.gates * (0.5 if self.width <= 3 else 0.8)
        )

    def fits(self, on_line: bool, rng: Rng) -> list[Fit]:
        terms, found = self.terms, dict[int, Fit]()
        half = len(self.window) // 2
        # Only half the directions can be kept, so a wide fit saves its time by aiming at those.
        aimed = self.window[:, : half if self.width > 4 else None]
        floor, tails = self.tails[half], np.r_[self.tails, 0]
        enough = (
            floor
            - tails[aimed.shape[1]]
            + 0.05 * min(terms.price, max(0.0, terms.max_leak - floor))
        )

        def score(gates: int) -> tuple[float, float]:
            if gates not in found:
                pairs, angles = fitting.fit_circuit(aimed, gates, max(enough, 0.0), on_line, rng)
                lost = ansatz.unitary(self.width, pairs, angles)[half:] @ self.window
                leak = float(np.sum(lost**2) + tails[self.window.shape[1]])
                found[gates] = Fit(self.width, pairs, angles, leak)
            return terms.score(found[gates].leak, gates)

        stride = max(1, self.gates // 8)
        most = min(terms.max_gates, exact.exact_cost(self.width) - 1)
        if (best := int(min(self.gates, most))) < 1:
            return []
        for step in (
            (stride, -stride) if self.width < fitting.MAX_WIDTH else ()
        ):  # those fits are slow
            gates, misses = best, 0
            while 1 <= (gates := gates + step) <= most and misses < (2 if self.width <= 4 else 1):
                if step > 0 and terms.score(floor, gates) >= score(best):
                    break
                best, misses = (gates, 0) if score(gates) < score(best) else (best, misses + 1)
        score(best)
        return list(found.values())
