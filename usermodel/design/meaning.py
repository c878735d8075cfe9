"""What each parameter stands for, in a biologist's words."""

from collections.abc import Iterator
from typing import NamedTuple

from sympy import Expr

from usermodel.design.expressions import names_in
from usermodel.design.notation import to_text
from usermodel.design.study import Study


class Role(NamedTuple):
    kind: str
    words: str
    sites: tuple[str, ...]


def _slots(study: Study) -> Iterator[tuple[Expr, Role]]:
    starts = {reach.start for reach in study.reaches}
    for reach in study.reaches:
        ends, stretch = (reach.start, reach.end), f"from {reach.start} to {reach.end}"
        pooled = study.sites[reach.end].detection == 1 and reach.end not in starts
        yield (
            reach.survival,
            Role("joint" if pooled else "survival", f"survival {stretch}" + " and detection there" * pooled, ends),
        )
        yield reach.route, Role("route", f"the chance of taking the route {stretch}", ends)
    for name, site in study.sites.items():
        if site.sampled:
            yield site.detection, Role("detection", f"detection at {name}", (name,))
            yield site.post_detection, Role("handling", f"survival after detection at {name}", (name,))
    for name, release in study.releases.items():
        yield release.survival, Role("release", f"survival of {name} until it joins the river", (release.site,))


def roles(study: Study) -> dict[str, list[Role]]:
    """Every place where each name stands; those where it stands alone come first."""
    found: dict[str, list[Role]] = {}
    for chance, role in sorted(_slots(study), key=lambda slot: not slot[0].is_Symbol):
        for name in names_in(chance):
            if chance.is_Symbol or role.kind != "route" or name not in found:
                found.setdefault(name, []).append(
                    role if chance.is_Symbol else role._replace(words=f"part of {role.words}")
                )
    own = dict(found)
    for release in study.releases.values():
        for replaced, value in release.replaced.items():
            for name in (name for name in names_in(value) if name != replaced):
                part = "" if value.is_Symbol else "part of "
                added = [
                    role._replace(words=f"{part}{role.words}, for {release.name}") for role in own.get(replaced, [])
                ]
                found[name] = found.get(name, []) + added
    return found


def meanings(study: Study) -> dict[str, str]:
    words = {
        name: found[0].words + ", and elsewhere" * (len({r.sites for r in found}) > 1)
        for name, found in roles(study).items()
        if found
    }
    for written in study.multinomials.values():
        if written.size is not None and written.size.is_Symbol:
            words[written.size.name] = f"the total of {written.name}"
    return words | {name: to_text(expression) for name, expression in study.derived.items()}
