"""Signed fixed-point multiply-add.

A register that holds the integer X stands for X + 1/2. In that reading, complementing its bits
negates it exactly, dropping low bits rounds to nearest, and bit k is a digit +-2^(k-1). A product
is then a series of add-or-subtract rows, each with one AND a bit where a controlled addition
needs two (compare Litinski, arXiv:2410.00899).
"""

import functools
from collections.abc import Iterable
from typing import NamedTuple, TypeVar

import numpy as np

from wfqc.circuits.arithmetic.adders import adder, addition_counts
from wfqc.circuits.arithmetic.base import CX, Arithmetic, X, signed
from wfqc.circuits.block import Part
from wfqc.circuits.cost import Cost
from wfqc.support.arrays import Array

Integers = TypeVar("Integers", int, Array)


def _shifted(value: Integers, shift: int) -> Integers:
    """An integer within 1/2 of (value + 1/2) / 2^shift - 1/2."""
    return value >> shift if shift >= 0 else (2 * value + 1) << (-shift - 1)


class AddOrSubtract(Arithmetic):
    """(digit, source, target): target += word, or its complement where digit differs from `plain`.

    The word is the signed source moved up by `pad` bits, and cut or extended to the target's width.
    """

    def __init__(self, source_bits: int, pad: int, bits: int, plain: int) -> None:
        name = f"add_or_subtract_{source_bits}_{pad}_{bits}_{plain}"
        super().__init__(name, (1, source_bits, bits), 2 * bits - source_bits - 1)
        self._pad, self._plain = pad, plain

    def parts(self) -> Iterable[Part]:
        (digit,), source, target, work = self.wires()
        spare, carries = work[: len(target) - len(source)], work[len(target) - len(source) :]
        low, high = spare[: self._pad], spare[self._pad :]
        setup: list[Part] = [(X, (digit,))] * self._plain
        if 0 < self._pad <= len(target):
            setup.append((X, (low[-1],)))
        setup += [(CX, (digit, qubit)) for qubit in (*low, *source)]
        setup += [(CX, (source[-1], qubit)) for qubit in high]
        addition = (adder(len(target)), (*low, *source, *high, *target, *carries))
        return [*setup, addition, *setup[::-1]]

    def _count(self) -> Cost:
        return _rows_cost(np.array([self._pad]), np.array(self.widths[2:]), np.array([self._plain]))

    def act(self, *values: int) -> tuple[int, ...]:
        digit, source, target = values
        word = _shifted(signed(source, self.widths[1]) if self.widths[1] else 0, -self._pad)
        return (
            digit,
            source,
            (target + (word if digit == self._plain else ~word)) % 2 ** self.widths[2],
        )


_row = functools.lru_cache(maxsize=8192)(AddOrSubtract)


def _rows_cost(pads: Array, bits: Array, plains: Array, extra_cx: int = 0) -> Cost:
    cx, ands = addition_counts(bits)
    flips = 2 * int(plains.sum() + np.count_nonzero((pads > 0) & (pads <= bits)))
    return Cost.reversible(flips, cx + 2 * int(bits.sum()) + extra_cx, ands, ands)


class _Rows(NamedTuple):
    """One entry a row, in the order in which they are added."""

    term: Array
    digit: Array
    shift: Array
    source_bits: Array
    bits: Array
    plain: Array


class MultiplyAdd(Arithmetic):
    """(xs..., ys..., 0) -> (xs..., ys..., z) with z + 1/2 near the sum of (x + 1/2)(y + 1/2) 2^e.

    Partial products below z's last bit are dropped, which costs at most `max_error`. z wraps at
    `bits`. Rows are added smallest first, and each spans only the bits that the sum can have
    reached by then.
    """

    fresh, role = 1, "multiply_add"

    def __init__(self, x_bits: Array, y_bits: Array, exponents: Array, bits: int) -> None:
        self._terms, self._bits = (x_bits, y_bits, exponents), bits
        rows = self._rows()
        work = int((2 * rows.bits - rows.source_bits).max()) - 1
        super().__init__("multiply_add", (*x_bits.tolist(), *y_bits.tolist(), bits), work)
        growth = bits - int(rows.bits[0])
        self._cost = _rows_cost(-rows.shift, rows.bits, rows.plain, growth)

    @staticmethod
    def max_error(rows: Array) -> Array:
        """For that many bits in all the ys: 1/2 a row, and 1/2 more if their offsets cancel."""
        return np.asarray((rows | 1) / 2)

    def _rows(self) -> _Rows:
        x_bits, y_bits, exponents = self._terms
        term = np.repeat(np.arange(len(y_bits)), y_bits)
        digit = np.arange(len(term)) - (np.cumsum(y_bits) - y_bits)[term]
        shift = np.minimum(1 - digit - exponents[term], x_bits[term] - 1)
        order = np.argsort(x_bits[term] - shift, kind="stable")
        term, digit, shift = term[order], digit[order], shift[order]
        reach = np.cumsum(2.0 ** (x_bits[term] - shift - 1))
        fraction, power = np.frexp(reach)
        bits = np.minimum(power + ((fraction > 0.5) | (power > 52)), self._bits)
        source_bits = np.clip(bits + np.minimum(shift, 0), 0, x_bits[term] - np.maximum(shift, 0))
        # A complement is 1/2 short of a negation, so odd rows subtract the opposite to cancel that.
        plain = (digit < y_bits[term] - 1) ^ (np.arange(len(term)) & 1)
        return _Rows(term, digit, shift, source_bits, bits, plain)

    def parts(self) -> Iterable[Part]:
        *operands, target, work = self.wires()
        xs, ys = operands[: len(operands) // 2], operands[len(operands) // 2 :]
        rows = list(zip(*(column.tolist() for column in self._rows()), strict=True))
        reached = rows[0][4]
        for number, (term, digit, shift, source_bits, bits, plain) in enumerate(rows):
            yield from ((CX, (target[reached - 1], qubit)) for qubit in target[reached:bits])
            reached = bits
            row = _row(source_bits, max(0, -shift), bits, plain)
            source = xs[term][max(0, shift) :][:source_bits]
            qubits = (ys[term][digit], *source, *target[:bits], *work[: row.work])
            yield (row.inverse() if number % 2 else row), qubits
        yield from ((CX, (target[reached - 1], qubit)) for qubit in target[reached:])

    def _count(self) -> Cost:
        return self._cost

    def act(self, *values: int) -> tuple[int, ...]:
        x_bits, y_bits, exponents = self._terms
        xs = [signed(x, bits) for x, bits in zip(values, x_bits.tolist(), strict=False)]
        ys = values[len(xs) : -1]
        total = sums_of_products(np.array([xs]), np.array([ys]), y_bits, exponents)
        return *values[:-1], int(total[0, 0]) % 2**self._bits


def sums_of_products(xs: Array, ys: Array, y_bits: Array, exponents: Array) -> Array:
    """What `MultiplyAdd` gives before it wraps, for every row of signed `xs` with each of `ys`."""
    words, signs = [np.zeros(len(xs))], [np.zeros(len(ys))]
    for x, y, bits, exponent in zip(xs.T, ys.T, y_bits.tolist(), exponents.tolist(), strict=True):
        for digit in range(bits):
            words.append(_shifted(x, min(62, 1 - digit - exponent)) + 0.5)
            signs.append((2 * (y >> digit & 1) - 1) * (-1 if digit == bits - 1 else 1))
    return np.asarray(np.floor(np.array(words).T @ np.array(signs)))
