"""Small pieces of algebra that cannot hang: each refuses what is too large before SymPy starts on it."""

from collections.abc import Iterator
from functools import lru_cache
from math import comb, prod

import sympy
from sympy import Expr, Symbol

from usermodel.design.expressions import natural

MOST_TERMS = 400


class TooLarge(Exception):
    """The expression would be too slow to simplify, and too long to be of use."""


def _terms(expression: Expr) -> tuple[int, int]:
    """At most how many terms its numerator and denominator have when multiplied out."""
    if expression.is_Pow and expression.exp.is_Integer:
        sizes = [comb(size + abs(int(expression.exp)) - 1, size - 1) for size in _terms(expression.base)]
        return (sizes[0], sizes[1]) if expression.exp > 0 else (sizes[1], sizes[0])
    if not expression.is_Add and not expression.is_Mul:
        return 1, 1
    overs, unders = zip(*map(_terms, expression.args))
    under = prod(unders)
    return (prod(overs) if expression.is_Mul else sum(o * under // u for o, u in zip(overs, unders))), under


def factored(expression: Expr) -> Expr:
    """In lowest terms. The factors are multiplied only at the end, or SymPy would push a sign into one of them."""
    return sympy.Mul(*(base**power for base, power in _factors(expression)))


def _whole_powers(expression: Expr) -> list[tuple[Expr, int]]:
    parts = sympy.Mul.make_args(expression)
    return [(part.base, int(part.exp)) if part.is_Pow and part.exp.is_Integer else (part, 1) for part in parts]


def _factors(expression: Expr) -> Iterator[tuple[Expr, int]]:
    """Sites repeat one pattern, so each sum is factored under neutral names, and cached."""
    for base, power in _whole_powers(expression):
        if not base.is_Add:
            yield base, power
            continue
        if max(_terms(base)) > MOST_TERMS:
            raise TooLarge
        symbols = sorted(base.free_symbols, key=lambda symbol: natural(symbol.name))
        neutral = {symbol: Symbol(f"x{index:03}") for index, symbol in enumerate(symbols)}
        named = {new: old for old, new in neutral.items()}
        yield from ((factor.xreplace(named), own * power) for factor, own in _factors_of_sum(base.xreplace(neutral)))


@lru_cache(maxsize=4096)
def _factors_of_sum(expression: Expr) -> list[tuple[Expr, int]]:
    """With one sign for each sum, so that x - y cancels against y - x."""
    found = []
    for base, power in _whole_powers(sympy.factor(expression)):
        flipped = base.is_Add and base.could_extract_minus_sign()
        found += [(sympy.S.NegativeOne, power), (-base, power)] if flipped else [(base, power)]
    return found


def solutions(equation: Expr, unknown: Symbol) -> Iterator[Expr]:
    """The root of a polynomial that is linear in the unknown, or in one power or exponential of it."""
    holders = {part for part in equation.atoms(sympy.Pow, sympy.exp) if part.has(unknown)} or {unknown}
    if len(holders) > 1:
        return
    holder, stand_in = holders.pop(), sympy.Dummy()
    linear = equation.xreplace({holder: stand_in})
    slope = linear.diff(stand_in)
    if linear.has(unknown) or slope.has(stand_in) or slope == 0:
        return
    value = factored(-linear.xreplace({stand_in: sympy.S.Zero}) / slope)
    if holder == unknown:
        yield value
    elif holder.is_Pow and not holder.exp.has(unknown):
        yield from solutions(holder.base - value ** (1 / holder.exp), unknown)
    elif not holder.is_Pow:
        yield from solutions(holder.args[0] - sympy.log(value), unknown)


def length(expression: Expr) -> int:
    return sum(map(length, expression.args)) or int(expression != -1)
