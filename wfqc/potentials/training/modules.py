"""The trainable forms of a potential.

Batches are shaped (time, sample, axis): a few times, each with many samples. Positions and
velocities are in units of the source's width, so one learning rate suits every problem.
"""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn

from wfqc.potentials.network import TIME_FEATURES, NetworkPotential, box_frequencies, time_features
from wfqc.potentials.potential import Potential
from wfqc.potentials.splines import Basis, SplinePotential
from wfqc.support.arrays import Array, Rng
from wfqc.targets.problem import Problem
from wfqc.tensor.separated import core_with_term

_CORE_GAIN = 0.1
_TIME_SPLINES, _TIME_KNOTS = 16, 16


class Trainable(nn.Module):
    default_rank, default_rate = 8, 1e-2

    @staticmethod
    def default_iterations(dimensions: int, rows: int) -> int:
        # More axes need more iterations, until the time that each takes has to be paid for.
        return min(375 * max(dimensions, 2) ** 2, max(8000, 192_000 // dimensions), 1000 + rows)

    def __init__(self, problem: Problem) -> None:
        super().__init__()
        self.problem, self.unit = problem, problem.grid.source_width

    def tensor(self, array: Array) -> Tensor:
        like = next(self.parameters())
        return torch.as_tensor(array, dtype=like.dtype, device=like.device)

    def velocity(self, points: Array, times: Array) -> Tensor:
        raise NotImplementedError

    def export(self) -> Potential:
        raise NotImplementedError


def _parameter(array: Array) -> nn.Parameter:
    return nn.Parameter(torch.tensor(array, dtype=torch.float32))


def _array(tensor: Tensor) -> Array:
    return np.asarray(tensor.detach().cpu().double().numpy())


def _train_gradient(values: Tensor, slopes: Tensor, first: Tensor, last: Tensor) -> Tensor:
    """Of first . A_0 ... A_d . last, for matrices shaped (axis, time, left, right, sample)."""
    matrices, lefts, rights = values.unbind(), [first], [last]
    for matrix in matrices[:-1]:
        lefts.append((lefts[-1][:, :, None] * matrix).sum(1))
    for matrix in matrices[:0:-1]:
        rights.append((matrix * rights[-1][:, None]).sum(2))
    pulled = (slopes * torch.stack(rights[::-1])[:, :, None]).sum(3)
    return (pulled * torch.stack(lefts)).sum(2)


def _levels(count: int, widths: Sequence[float], finest: float) -> Array:
    """Columns that move spline coefficients singly, and together in bumps of these widths.

    With the bumps Adam fixes broad shapes quickly, and carries them on where data are sparse.
    """
    positions = np.arange(count)[:, None]
    bumps = [
        np.exp(-(((positions - np.arange(0, count - 1 + width, width)) / width) ** 2))
        for width in widths
    ]
    return np.hstack([finest * np.eye(count), *bumps])


class _SplineTrain(Trainable):
    """What both spline forms share: one basis on each axis, scaled to that axis's box."""

    def __init__(self, problem: Problem, basis: Basis) -> None:
        super().__init__(problem)
        self.basis = basis
        self.lengths = np.array([axis.length for axis in problem.grid.axes])

    def splines(self, points: Array) -> tuple[Tensor, Tensor, Tensor]:
        """Values and slopes shaped (axis, time, spline, sample), and each slope's scale."""
        scales = self.unit / self.lengths
        values, slopes = self.basis.at((points * scales).transpose(2, 0, 1), np.float32)
        return self.tensor(values).mT, self.tensor(slopes).mT, self.tensor(scales)

    def potential(self, time: Basis, cores: Sequence[Array]) -> Potential:
        degree, count, periodic = self.basis.degree, self.basis.count, self.basis.periodic
        space = tuple(Basis(degree, count, -n / 2, n / 2, periodic) for n in self.lengths.tolist())
        return SplinePotential(self.problem, space, time, (cores[0] * self.unit**2, *cores[1:]))


class CubicTrain(_SplineTrain):
    """V = a sum of one-axis terms + a train whose every core is cubic in space and in time.

    The sum takes the large, nearly quadratic part, and leaves the train near the identity.
    """

    default_rank, default_rate = 6, 3e-2

    def __init__(self, problem: Problem, rank: int, rng: Rng) -> None:
        grid = problem.grid
        count = min(int(1.5 * max(32, *grid.shape)), 128) + 3
        super().__init__(problem, Basis(3, count, -0.5, 0.5))
        self.time, self.rank = Basis(3, _TIME_SPLINES, 0.0, 1.0), rank
        self.in_time = _levels(_TIME_SPLINES, [4], 0.7)
        self.in_space = _levels(count, [count / 20, count / 6], 0.3)
        # In cubic B-splines these coefficients are x and x^2 / 2 exactly.
        span, centres = float(self.lengths.mean() / self.unit), self.basis.centres
        powers = [span * centres, span**2 * (centres**2 - self.basis.spacing**2 / 3) / 2]
        self.for_sum = np.column_stack([self.in_space, *powers])
        times, axes = self.in_time.shape[1], grid.dimensions
        noise = np.zeros((times, axes, rank**2, self.in_space.shape[1]))
        noise[_TIME_SPLINES:] = 0.3 * rng.normal(size=noise.shape[1:])
        self.gain = _CORE_GAIN * min(1.0, (8 / axes) ** 0.5)
        self.cores = _parameter(noise)
        self.terms = _parameter(np.zeros((times, axes, 1, self.for_sum.shape[1])))

    def _coefficients(self, time_weights: Array) -> tuple[Tensor, Tensor]:
        """Of the cores and of the one-axis terms, shaped (axis, time, entry, spline)."""
        mixing = self.tensor(time_weights @ self.in_time)
        identity = self.tensor(np.eye(self.rank).reshape(-1, 1))
        cores = torch.tensordot(mixing, self.cores, 1) @ self.tensor(self.gain * self.in_space.T)
        terms = torch.tensordot(mixing, self.terms, 1) @ self.tensor(self.for_sum.T)
        return (cores + identity).transpose(0, 1), terms.transpose(0, 1)

    def velocity(self, points: Array, times: Array) -> Tensor:
        values, slopes, scales = self.splines(points)
        cores, terms = self._coefficients(self.time.at(times)[0])
        shape = (points.shape[2], len(times), self.rank, self.rank, -1)
        end = self.tensor(np.eye(self.rank, 1)).expand(len(times), -1, points.shape[1])
        matrices = (cores @ values).view(shape), (cores @ slopes).view(shape)
        gradient = _train_gradient(*matrices, end, end) + (terms @ slopes)[:, :, 0]
        return gradient.permute(1, 2, 0) * scales

    def export(self) -> Potential:
        cores, terms = map(_array, self._coefficients(np.eye(_TIME_SPLINES)))
        # As (time, axis, left, spline, right), and (time, axis, spline).
        trains = cores.reshape(*cores.shape[:2], self.rank, self.rank, -1).transpose(1, 0, 2, 4, 3)
        sums = terms[:, :, 0].swapaxes(0, 1)
        joined = []
        for axis in range(len(cores)):
            pairs = zip(trains, sums[:, axis], strict=True)
            joined.append(np.array([core_with_term(train, axis, term) for train, term in pairs]))
        return self.potential(self.time, joined)


class LinearTrain(_SplineTrain):
    """The paper's form: periodic piecewise-linear cores, and one last core for time."""

    def __init__(self, problem: Problem, rank: int, rng: Rng) -> None:
        count = max(problem.grid.shape)
        super().__init__(problem, Basis(1, count, -0.5, 0.5, periodic=True))
        self.time, self.rank = Basis(1, _TIME_KNOTS, 0.0, 1.0), rank
        noise = 0.01 * rng.normal(size=(problem.grid.dimensions, 1, rank**2, count))
        self.cores = _parameter(np.eye(rank).reshape(-1, 1) + noise)
        self.clock = _parameter(rng.normal(size=rank) + 0.01 * rng.normal(size=(_TIME_KNOTS, rank)))

    def velocity(self, points: Array, times: Array) -> Tensor:
        values, slopes, scales = self.splines(points)
        shape = (points.shape[2], len(times), self.rank, self.rank, -1)
        first = self.tensor(np.eye(self.rank, 1)).expand(len(times), -1, points.shape[1])
        last = (self.tensor(self.time.at(times)[0]) @ self.clock)[..., None].expand_as(first)
        matrices = (self.cores @ values).view(shape), (self.cores @ slopes).view(shape)
        return _train_gradient(*matrices, first, last).permute(1, 2, 0) * scales

    def export(self) -> Potential:
        cores = [c.reshape(1, self.rank, self.rank, -1).swapaxes(2, 3) for c in _array(self.cores)]
        cores[0] = cores[0][:, :1]
        cores[-1] = np.einsum("aib,tb->tai", cores[-1][0], _array(self.clock))[..., None]
        return self.potential(self.time, cores)


class Perceptron(Trainable):
    """The paper's network: three SiLU layers of 128 on periodic features and a time embedding."""

    default_rate = 4e-3

    @staticmethod
    def default_iterations(dimensions: int, rows: int) -> int:
        return min(10_000, 2000 + rows)

    def __init__(self, problem: Problem, rank: int, rng: Rng) -> None:
        super().__init__(problem)
        sizes = [2 * problem.grid.dimensions + TIME_FEATURES, 128, 128, 128, 1]
        shapes = list(zip(sizes[1:], sizes, strict=False))
        weights = [rng.normal(size=shape) / np.sqrt(shape[1]) for shape in shapes]
        weights[0][:, :-TIME_FEATURES] *= 4  # or the many time features would drown out position
        self.weights = nn.ParameterList(_parameter(weight) for weight in weights)
        self.biases = nn.ParameterList(_parameter(np.zeros(size)) for size in sizes[1:])

    def velocity(self, points: Array, times: Array) -> Tensor:
        with torch.enable_grad():
            positions = self.tensor(points).requires_grad_()
            angles = positions * self.tensor(box_frequencies(self.problem.grid) * self.unit)
            clock = self.tensor(time_features(times))[:, None].expand(-1, points.shape[1], -1)
            layer = torch.cat([angles.sin(), angles.cos(), clock], dim=2)
            for depth, (weight, bias) in enumerate(zip(self.weights, self.biases, strict=True)):
                layer = nn.functional.linear(
                    nn.functional.silu(layer) if depth else layer, weight, bias
                )
            return torch.autograd.grad(layer.sum(), positions, create_graph=True)[0]

    def export(self) -> Potential:
        weights, biases = [_array(w) for w in self.weights], [_array(b) for b in self.biases]
        weights[-1] *= self.unit**2
        return NetworkPotential(self.problem, tuple(weights), tuple(biases))


FORMS = (CubicTrain, LinearTrain, Perceptron)
