"""One copy of a model for each group of fish, with some parameters apart and the others shared."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from sympy import Expr, Symbol

from usermodel.design.expressions import names_in
from usermodel.errors import quoted, refusal, suggestion
from usermodel.model.multinomials import Cell, Model, Multinomial


def by_group(model: Model, labels: Sequence[str], apart: Collection[str]) -> Model:
    """The copies of S1 are named S1[label]. The cells are those of each group in turn."""
    study = model.study
    if study.regressions:
        raise refusal("--vary cannot be joined with regressions.", "Add the column as a term of the regression.")
    for name in (name for name in apart if name not in model.parameters):
        raise refusal(f"The design has no free parameter {quoted(name)}.", suggestion(name, model.parameters))
    varying = set(apart)
    for name, expression in {**model.shared, **model.derived}.items():
        if varying.intersection(names_in(expression)):
            varying.add(name)
    renamings = [{Symbol(name): Symbol(f"{name}[{label}]") for name in varying} for label in labels]

    def copies(name: str) -> list[str]:
        return [f"{name}[{label}]" for label in labels] if name in varying else [name]

    def defined(definitions: dict[str, Expr]) -> dict[str, Expr]:
        return {copy: e.xreplace(new) for name, e in definitions.items() for copy, new in zip(copies(name), renamings)}

    types = {copy: study.type_of(name) for name in (*model.parameters, *study.fixed) for copy in copies(name)}
    values = {copy: value for name, value in study.values.items() for copy in copies(name)}
    written = {f"{name} [{label}]": each for name, each in study.multinomials.items() for label in labels}
    return replace(
        model,
        study=replace(study, types=types, values=values, derived=defined(dict(study.derived)), multinomials=written),
        parameters=tuple(copy for name in model.parameters for copy in copies(name)),
        multinomials=tuple(_copy(m, label, new) for label, new in zip(labels, renamings) for m in model.multinomials),
        shared=defined(dict(model.shared)),
        derived=defined(dict(model.derived)),
        chances=tuple({chance.xreplace(new): None for chance in model.chances for new in renamings}),
    )


def _copy(multinomial: Multinomial, label: str, new: dict[Symbol, Symbol]) -> Multinomial:
    cells = (Cell(c.name, {f.xreplace(new): power for f, power in c.factors.items()}) for c in multinomial.cells)
    total, seen = (None if part is None else part.xreplace(new) for part in (multinomial.total, multinomial.seen))
    entries = tuple(entry._replace(release=f"{entry.release} [{label}]") for entry in multinomial.entries)
    return replace(
        multinomial, name=f"{multinomial.name} [{label}]", cells=tuple(cells), entries=entries, total=total, seen=seen
    )
