"""The log-likelihood where parameters follow regressions. The batch axis of the compiled model holds the fish."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np
from sympy import Expr

from usermodel.counts.tally import Tally
from usermodel.design.study import Regression
from usermodel.inference.compiled import Compiled
from usermodel.inference.likelihood import Likelihood, Plain
from usermodel.inference.maximum import Maxima, maximise
from usermodel.inference.newton import climb
from usermodel.inference.predictors import Predictors
from usermodel.inference.scales import Scales, chained
from usermodel.inference.starts import anchor, distinct, drawn_inside, from_one_start
from usermodel.model.factors import Product, multiplied
from usermodel.model.multinomials import Model
from usermodel.model.program import Array
from usermodel.symbolic.regressions import Block, RegressionRank, regression_rank

WELL_KNOWN = 0.4  # the standard error of a standardised coefficient
STEEP = 5.0
MANY_STRATA = 3000  # past which further starts cost too much
NUMBERS_AT_ONCE = 24_000  # of one gradient, so that the work on a chunk of fish stays in the cache


def fish_by_stratum(model: Model, cells: Array) -> Array:
    """The fish released, not counting rereleases."""
    first = [all(entry.site is None for entry in m.entries) for m in model.multinomials]
    if model.dependent:  # the binomials of one release hold the same fish
        first = [
            new and (not m.entries or model.entries[m.entries[0]][0] == n)
            for n, (new, m) in enumerate(zip(first, model.multinomials))
        ]
    return cells @ np.array(first, float)[model.owners]


class Regressed(Likelihood):
    """One set of counts, by stratum.

    `regressions` may have fewer terms than the design's. Covariates are standardised as they are for `like`.
    """

    def __init__(
        self,
        compiled: Compiled,
        tally: Tally,
        regressions: Mapping[str, Regression] | None = None,
        like: Tally | None = None,
    ) -> None:
        model = compiled.model
        if compiled.totals:
            cause = "Regressions cannot be joined with an unknown total, since unseen fish have no covariates."
            raise model.study.source.refusal(("regressions",), cause, "Fit the two in separate designs.")
        self.compiled, self.tally, self.counts = compiled, tally, tally.pooled[None]
        self.weights = compiled.exponents.T @ tally.cells.T
        regressions = model.study.regressions if regressions is None else regressions
        fish = fish_by_stratum(model, (like or tally).cells)
        self.predictors = Predictors(compiled, regressions, tally.covariates, fish)
        self.size = len(self.predictors.place)
        blocks = self.predictors.blocks(tally.covariates, len(tally.cells))
        self.blocks = [block for block, _ in blocks]
        self.offsets = np.array([offset for _, offset in blocks])
        coefficients = self.predictors.coefficients()
        self.names = (*model.parameters, *coefficients)
        self.scales = Scales([*self.predictors.links.kinds, *(kind for kind, _ in coefficients.values())])
        at_means = [self.row_of(block, offset)[0] for block, offset in self.predictors.blocks(None)]
        self.mix = np.array([*at_means, *(row for _, row in coefficients.values())])
        self.verdicts = {n: good and n not in self.predictors.aliased for n, good in self.structure.verdicts.items()}
        self.deficiency = self.size - self.structure.rank

    def row_of(self, block: Block, offset: Array) -> Array:
        """A predictor as multipliers for all coordinates, then a constant, by covariate value."""
        rows = np.zeros((self.size + 1, len(offset)))
        np.add.at(rows, list(block.coordinates), block.multipliers)
        rows[-1] = offset
        return rows.T

    @cached_property
    def structure(self) -> RegressionRank:
        return self._structure(None)

    def standing(self, products: Sequence[Product]) -> list[Product]:
        """A product that each fish's own values settle may still be unsettled at the covariates' means."""
        verdicts = self._structure(None, [multiplied(product) for product in products]).others if products else []
        model = self.compiled.model
        aliased = [name in self.predictors.aliased for name in model.parameters]
        sound = (not model.compile([multiplied(product)]).uses[0, aliased].any() for product in products)
        return [product for product, *good in zip(products, verdicts, sound) if all(good)]

    def _structure(self, used: tuple[bool, ...] | None, others: Sequence[Expr] = ()) -> RegressionRank:
        base, count = self.compiled.jacobian(used), len(self.compiled.model.parameters)
        coefficients = dict(zip(self.names[count:], self.mix[count:, :-1]))
        blocks = self.blocks
        if base.flat.size:
            sample = self._spanning_strata()
            blocks = [
                Block(block.link, block.coordinates, np.hstack([block.multipliers[:, sample], mean.multipliers]))
                for block, (mean, _) in zip(self.blocks, self.predictors.blocks(None))
            ]
        return regression_rank(base, blocks, coefficients, self.size, others)

    def _spanning_strata(self) -> Array:
        """A few strata that show everything that all of them would."""
        held = np.flatnonzero(self.tally.cells.any(axis=1))
        rest = np.vstack([block.multipliers[:, held] for block in self.blocks])
        chosen = held[np.linspace(0, len(held) - 1, self.size + 1).astype(int)].tolist()
        while (lengths := np.square(rest).sum(axis=0)).max(initial=0) > 1e-12:
            longest = rest[:, lengths.argmax()] / np.sqrt(lengths.max())
            chosen.append(held[lengths.argmax()])
            rest = rest - np.outer(longest, longest @ rest)
        return np.unique(chosen)

    def rank(self, row: int) -> int:
        used = tuple((self.compiled.model.sizes(self.counts[0]) > 0).tolist())
        return (self.structure if all(used) else self._structure(used)).rank

    def linear(self, points: Array) -> Array:
        return self.mix[:, :-1] @ points.T + self.mix[:, -1:]

    def to_points(self, slopes: Array) -> Array:
        return slopes @ self.mix[:, :-1]

    def parameters(self, point: Array, strata: slice = slice(None)) -> tuple[Array, Array, Array]:
        """By strata, with their derivatives by the linear predictors."""
        lines = np.array([point[block.coordinates] @ block.multipliers[:, strata] for block in self.blocks])
        return self.predictors.links.natural(lines + self.offsets[:, strata])

    def _chunks(self, padding: float) -> Iterator[tuple[slice, Array]]:
        strata, step = self.weights.shape[1], max(64, NUMBERS_AT_ONCE // len(self.blocks))
        for start in range(0, strata, step):
            weights = self.weights[:, start : start + step]
            yield (
                slice(start, start + step),
                weights + self.compiled.padding[:, None] * (padding / strata) if padding else weights,
            )

    def _value(self, points: Array, rows: Array, padding: Array) -> Array:
        return np.array(
            [
                sum(
                    self.compiled.value(self.parameters(point, chunk)[0], weights).sum()
                    for chunk, weights in self._chunks(pad)
                )
                for point, pad in zip(points, padding)
            ]
        )

    def _slopes(self, points: Array, rows: Array, padding: Array) -> tuple[Array, Array]:
        gradients, hessians = zip(*(self._slopes_at(point, pad) for point, pad in zip(points, padding)))
        return np.array(gradients), np.array(hessians)

    def _slopes_at(self, point: Array, padding: float) -> tuple[Array, Array]:
        owner = np.repeat(np.arange(len(self.blocks)), [len(block.coordinates) for block in self.blocks])
        gradient, hessian = np.zeros(len(owner)), np.zeros((len(owner), len(owner)))
        for chunk, weights in self._chunks(padding):
            values, first, second = self.parameters(point, chunk)
            slopes, curvatures = chained(*self.compiled.slopes(values, weights), first, second)
            stacked = np.vstack([block.multipliers[:, chunk] for block in self.blocks])
            gradient += np.einsum("cs,cs->c", stacked, slopes[owner])
            for index, block in enumerate(self.blocks):
                hessian[owner == index] += block.multipliers[:, chunk] @ (curvatures[index][owner] * stacked).T
        gather = np.eye(self.size)[[coordinate for block in self.blocks for coordinate in block.coordinates]]
        return gradient @ gather, gather.T @ hessian @ gather

    def point_for(self, values: Array) -> Array:
        """The point that is nearest to giving every fish these parameter values."""
        rows = np.array([self.row_of(*each)[0] for each in self.predictors.blocks(None, averaged=True)])
        return np.linalg.lstsq(rows[:, :-1], self.predictors.links.linked(values) - rows[:, -1], rcond=None)[0]


def pooled_values(compiled: Compiled, tally: Tally) -> Array:
    """Parameter values from a rough fit without covariates, well inside their ranges."""
    plain = Plain(compiled, tally.pooled[None] + 0.5)
    maxima = from_one_start(plain, anchor(plain, 0))
    values = plain.natural(maxima.points, maxima.rows)[0][:, 0]
    study = compiled.model.study
    capped = [name in study.regressions and study.regressions[name].link in ("logit", "hazard") for name in plain.names]
    return np.where(capped, np.clip(values, 0.02, 0.98), values)


def _level_start(likelihood: Regressed, values: Array) -> Array:
    for shrink in (1, 0.9, 0.5, 0.1):
        start = likelihood.point_for(values * shrink)[None]
        if np.isfinite(likelihood.value(start, np.zeros(1, int), np.zeros(1))[0]):
            return start
    cause = "No coefficients were found that keep every fish's probabilities between 0 and 1."
    raise likelihood.compiled.model.study.source.refusal(("regressions",), cause, "Check the fixed ones, or use logit.")


def regress(likelihood: Regressed, values: Array) -> Maxima:
    """The maximum, starting from no effect of any covariate."""
    return maximise(likelihood, _level_start(likelihood, values), np.zeros(1, int))


def _steps(likelihood: Regressed, fitted: Maxima) -> Iterator[Array]:
    """Offsets that make each of the two least known slopes a step up or down, among the fish or in a tail."""
    units, variances = np.eye(likelihood.size), np.diagonal(fitted.covariance[0])
    pairs = [(block.coordinates[0], slope) for block in likelihood.blocks for slope in block.coordinates[1:]]
    for intercept, slope in sorted(pairs, key=lambda pair: -variances[pair[1]])[:2]:
        outward = np.sign(fitted.points[0, intercept]) * units[intercept]
        yield from (STEEP * (sign * units[slope] + shift * outward) for sign in (1, -1) for shift in (0.5, 1.5))


def search_regression(likelihood: Regressed, values: Array) -> Maxima:
    """Where some coefficient is poorly known there may be other maxima, so steep curves are tried as starts too."""
    first = regress(likelihood, values)
    well_known = first.converged[0] and np.diagonal(first.covariance[0]).max(initial=0) < WELL_KNOWN**2
    if well_known or len(likelihood.tally.cells) > MANY_STRATA:
        return first
    draws = np.random.default_rng(1).normal(0, 2, (2, likelihood.size))
    offsets = np.vstack([*_steps(likelihood, first), draws, -draws])
    starts = drawn_inside(likelihood, _level_start(likelihood, values)[0], offsets, 0)
    rows = np.zeros(1 + len(starts), int)
    slight = np.full(len(rows), 1e-3)  # a heavier barrier would flatten a steep peak
    near = climb(likelihood, np.vstack([first.points, starts]), rows, slight, slight / 10, 60)[0]
    others = distinct(near, np.zeros(len(near), int))[1:]
    return first.joined(maximise(likelihood, near[others], np.zeros(len(others), int))) if others else first
