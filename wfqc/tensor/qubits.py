"""Between one site an axis and one site a qubit."""

from collections.abc import Sequence

import numpy as np

from wfqc.support.arrays import Array
from wfqc.tensor.linalg import rank_for, svd
from wfqc.tensor.mps import MPS


def split_core(core: Array) -> list[Array]:
    """One core a bit, most significant first. Each but the last is an isometry."""
    cores, rest = [], core
    while rest.shape[1] > 2:
        left, values, right = svd(rest.reshape(2 * len(rest), -1))
        rank = rank_for(values, 1e-28 * float(values @ values))
        cores.append(left[:, :rank].reshape(-1, 2, rank))
        rest = (values[:rank, None] * right[:rank]).reshape(rank, -1, core.shape[2])
    return [*cores, rest]


def join_qubits(chain: MPS, widths: Sequence[int]) -> MPS:
    """Merge consecutive qubits, least significant first, into registers of these widths."""
    sites, cores = iter(chain.cores), []
    for width in widths:
        core = next(sites)
        for _ in range(width - 1):
            joined = np.tensordot(core, next(sites), 1).transpose(0, 2, 1, 3)
            core = joined.reshape(len(core), -1, joined.shape[3])
        cores.append(core)
    return MPS(tuple(cores))
