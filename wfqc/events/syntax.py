"""From the text of an event or a payoff to a syntax tree.

The text is split into tokens, and only known ones reach Python's parser, with column j spelt `cj`.
The tree is then read. Nothing is run.
"""

import ast
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from wfqc.grid import DiscreteAxis, Grid
from wfqc.grid.frames import columns_of
from wfqc.support import limits
from wfqc.support.errors import InputError, suggestion
from wfqc.support.names import find_column, loose
from wfqc.support.options import option

LARGEST_NUMBER = 1e250
_TOKEN = re.compile(
    r"""\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)
    |(?P<name>[^\W\d][\w.]*)
    |(?P<quote>[`"'])(?P<quoted>.*?)(?P=quote)
    |(?P<symbol><=|>=|==|!=|&&|\|\||\*\*|\S))""",
    re.VERBOSE | re.DOTALL,
)
_WORDS = {
    **{word: word for word in "and or not + - * / ( ) < > <= >= == !=".split()},
    **{"&&": "and", "&": "and", "||": "or", "|": "or"},
    **{"\u2264": "<=", "\u2265": ">=", "\u2260": "!=", "\u2212": "-", "\u00d7": "*"},
}
_MAX_DEPTH = 40
_QUOTED_CHARACTERS = 80


class Malformed(Exception):
    """Why a text cannot be read, as the end of a sentence."""


@contextmanager
def reading(text: str, keyword: str, subject: str, advice: str) -> Iterator[None]:
    """Turn whatever goes wrong in reading the option `keyword` into one message."""
    if not isinstance(text, str):
        raise InputError(f"{option(keyword)} takes text, not {type(text).__name__}. {advice}")
    limits.require_at_most(
        f"characters in {option(keyword)}", len(text), limits.EXPRESSION_CHARACTERS
    )
    try:
        with np.errstate(all="ignore"):
            yield
    except (Malformed, SyntaxError, RecursionError, MemoryError) as error:
        reason = "it is nested too deeply"
        if isinstance(error, Malformed):
            reason = str(error)
        elif isinstance(error, SyntaxError):
            is_balanced = text.count("(") == text.count(")")
            reason = "an operator or a term is missing" if is_balanced else "a bracket is unmatched"
        start = text[:_QUOTED_CHARACTERS]
        raise InputError(f"Cannot read the {subject} {start!r}: {reason}. {advice}") from error


def syntax_tree(text: str, grid: Grid, functions: Sequence[str] = ()) -> ast.expr:
    """The tree of a text in a grid's columns, which may call these `functions`."""
    matches = list(_TOKEN.finditer(text))
    tokens, depth = [], 0
    for place, match in enumerate(matches):
        word = match[0].strip()
        depth += (word == "(") - (word == ")")
        if depth > _MAX_DEPTH:
            raise Malformed("it is nested too deeply")
        is_called = _operator_at(matches, place + 1) == "("
        if match["number"]:
            tokens.append(repr(min(float(word), 1e300)))
        elif word.lower() in _WORDS:
            tokens.append(_WORDS[word.lower()])
        elif word == "," and functions:
            tokens.append(word)
        elif match["symbol"]:
            hint = ": write ==" if word == "=" else ""
            raise Malformed(f"{word!r} is not allowed{hint}")
        elif functions and is_called and match["name"]:
            if word.lower() not in functions:
                raise Malformed(f"{word!r} is none of the functions {', '.join(functions)}")
            tokens.append(word.lower())
        elif (category := _category_at(matches, place, grid)) is not None:
            tokens.append(repr(category))
        else:
            tokens.append(f"c{_column_called(_name_at(matches, place) or '', grid.names)}")
    return ast.parse(" ".join(tokens), mode="eval").body


def _column_called(word: str, names: Sequence[str]) -> int:
    try:
        return find_column(word, names)
    except InputError as error:
        spaced = [name for name in names if word.casefold() in name.casefold().split()[:-1]]
        if not spaced:
            raise
        raise InputError(f"{error} Quote a name that has spaces, as in `{spaced[0]}`.") from error


def _operator_at(matches: Sequence[re.Match[str]], place: int) -> str | None:
    return _WORDS.get(matches[place][0].strip()) if 0 <= place < len(matches) else None


def _name_at(matches: Sequence[re.Match[str]], place: int) -> str | None:
    if not 0 <= place < len(matches):
        return None
    return matches[place]["name"] or matches[place]["quoted"]


def _category_at(matches: Sequence[re.Match[str]], place: int, grid: Grid) -> float | None:
    """The value of a label that `==` or `!=` compares with its column, on either side."""
    word, names = _name_at(matches, place) or "", [loose(name) for name in grid.names]
    for step in (-1, 1):
        other = _name_at(matches, place + 2 * step)
        is_compared = _operator_at(matches, place + step) in ("==", "!=")
        if not is_compared or other is None or loose(other) not in names:
            continue
        axis = columns_of(grid).axes[find_column(other, grid.names)]
        if not isinstance(axis, DiscreteAxis) or not axis.labels:
            continue
        found = [k for k, label in enumerate(axis.labels) if label == word]
        found = found or [k for k, label in enumerate(axis.labels) if loose(label) == loose(word)]
        if len(found) == 1:
            return float(axis.values[found[0]])
        if loose(word) not in names:
            known = suggestion(word, axis.labels)
            raise InputError(f"The column {axis.name!r} has no category {word!r}. {known}")
    return None
