"""Sequential preparation, found backwards: each step returns one more qubit to 0."""

import numpy as np

from wfqc.circuits.block import Block, Part, Series
from wfqc.circuits.prep import exact
from wfqc.circuits.prep.tidy import merge_one_qubit_gates
from wfqc.grid import Grid
from wfqc.support.arrays import Array
from wfqc.tensor.mps import MPS
from wfqc.tensor.qubits import split_core


def _peel(chain: MPS, allowed: float) -> tuple[list[tuple[Array, Array, Array]], complex]:
    """Each site's factors, in the narrowest window that loses `allowed`, and the overlap."""
    cores, front, sites = list(chain.cores), np.ones((1, 1)), []
    for site in range(len(cores)):
        for width in range(1, min(exact.MAX_WIDTH, len(chain.cores) - site) + 1):
            if len(front) < 2**width:
                front = np.tensordot(front, cores.pop(0), 1).reshape(2 * len(front), -1)
            window = front.reshape(2**width, -1)
            weights, vectors = np.linalg.eigh(window @ window.conj().T)
            if weights[: len(weights) // 2].sum() <= allowed:
                break
        sites.append(exact.cosine_sine(vectors[:, ::-1]))
        front = (exact.site_isometry(*sites[-1]).conj().T @ window).reshape(-1, front.shape[1])
    return sites, complex(front[0, 0])


def prepare(state: MPS, grid: Grid, infidelity: float) -> tuple[Block, float]:
    """The gate, and its infidelity to the state."""
    wires = [qubit for register in grid.registers for qubit in register[::-1]]
    chain = MPS(tuple(bit for core in state.cores for bit in split_core(core))).normalised()
    allowed = infidelity
    sites, overlap = _peel(chain, allowed)
    while 1 - abs(overlap) ** 2 > infidelity and allowed > 1e-15:
        allowed /= 1.5
        sites, overlap = _peel(chain, allowed)
    parts: list[Part] = []
    phase = float(np.angle(overlap))
    for site in reversed(range(len(sites))):
        gates, shift = exact.site_gates(*sites[site])
        parts += [(gate, [wires[site + q] for q in qubits]) for gate, qubits in gates]
        phase += shift
    parts, shift = merge_one_qubit_gates(parts)
    return Series("prep", grid.qubits, parts, phase + shift), max(0.0, 1 - abs(overlap) ** 2)
