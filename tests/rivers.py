"""Random rivers, and every fate of a fish in them by brute force. Nothing here uses the product."""

import random
from collections import defaultdict
from math import prod
from typing import NamedTuple

SAMPLINGS = {
    "individual": ["rerelease"] * 4 + ["removal", "none"],
    "batch": ["remark", "remark", "removal", "rerelease", "none"],
    "common": ["removal", "removal", "rerelease", "none"],
}


class RandomRiver(NamedTuple):
    design: dict
    values: dict


def random_river(seed, marks="individual", branching=0.3):
    rng, values = random.Random(seed), {}

    def parameter(name, low=0.3, high=0.9):
        values.setdefault(name, round(rng.uniform(low, high), 3))
        return name

    names = [f"s{n}" for n in range(rng.randint(3, 6))]
    sites = {names[0]: {"sampling": "none"}}
    for name in names[1:]:
        site = sites[name] = {"sampling": "removal" if name == names[-1] else rng.choice(SAMPLINGS[marks])}
        if site["sampling"] != "none":
            site["detection"] = parameter("p" if rng.random() < 0.15 else f"p{name}", 0.2, 0.7)
        if site["sampling"] in ("rerelease", "remark") and rng.random() < 0.2:
            site["post_detection"] = parameter(f"tau{name}", 0.7)
        if site["sampling"] == "rerelease" and marks == "individual" and rng.random() < 0.4:
            site["removed"] = 0.25
    reaches = []
    for index, start in enumerate(names[:-1]):
        reaches.append({"from": start, "to": names[index + 1], "survival": parameter(f"S{start}", 0.6)})
        if names[index + 2 :] and rng.random() < branching:
            side = {"survival": parameter(f"T{start}", 0.6), "route": parameter(f"psi{start}", 0.2, 0.5)}
            reaches.append({"from": start, "to": rng.choice(names[index + 2 :]), **side})
    releases = {"A": {"site": names[0], "size": 4000}}
    for label in "BC"[: rng.randint(0, 2)]:
        release = releases[label] = {"site": rng.choice(names[:-1]), "size": rng.choice([1000, 3000])}
        if rng.random() < 0.3:
            release["survival"] = parameter(f"rho{label}", 0.7)
        if rng.random() < 0.3:
            release["with"] = {f"S{names[-2]}": parameter(f"own{label}", 0.6)}
    design = {"marks": marks, "sites": sites, "reaches": reaches, "releases": releases}
    return RandomRiver(design | {"parameters": {name: {"value": value} for name, value in values.items()}}, values)


def fates(river, label):
    """Each sequence of (site, "1" or "2"), with its chance."""
    design, release = river.design, river.design["releases"][label]
    found = defaultdict(float)

    def chance(record, key):
        return river.values[release.get("with", {}).get(record[key], record[key])] if key in record else 1.0

    def leave(name, weight, caught):
        reaches = [reach for reach in design["reaches"] if reach["from"] == name]
        rest = 1 - sum(chance(reach, "route") for reach in reaches if "route" in reach)
        found[caught] += weight * (not reaches)
        for reach in reaches:
            taken = weight * (chance(reach, "route") if "route" in reach else rest)
            found[caught] += taken * (1 - chance(reach, "survival"))
            arrive(reach["to"], taken * chance(reach, "survival"), caught)

    def arrive(name, weight, caught):
        site = design["sites"][name]
        seen = weight * chance(site, "detection") * (site["sampling"] != "none")
        leave(name, weight - seen, caught)
        second = site["sampling"] == "remark" and any(design["sites"][s]["sampling"] == "remark" for s, _ in caught)
        back = 0 if site["sampling"] == "removal" or second else seen * (1 - site.get("removed", 0))
        found[(*caught, (name, "2"))] += seen - back
        found[(*caught, (name, "1"))] += back * (1 - chance(site, "post_detection"))
        if back:
            leave(name, back * chance(site, "post_detection"), (*caught, (name, "1")))

    found[()] += 1 - chance(release, "survival")
    leave(release["site"], chance(release, "survival"), ())
    return {caught: weight for caught, weight in found.items() if weight > 0}


def history_of(river, caught):
    sampled = (name for name, site in river.design["sites"].items() if site["sampling"] != "none")
    return "".join(dict(caught).get(name, "0") for name in sampled)


def removal_chance(river, caught):
    """The part of a fate's chance that the likelihood conditions on."""
    shares = ((river.design["sites"][name].get("removed"), mark) for name, mark in caught)
    return prod(share if mark == "2" else 1 - share for share, mark in shares if share)


def expected_counts(river):
    """In the layout that goes with the marks."""
    design, counts = river.design, defaultdict(float)
    for label, release in design["releases"].items():
        for caught, weight in fates(river, label).items():
            for key in _rows(river, "" if design["marks"] == "common" else label, caught):
                counts[key] += weight * release["size"]
    columns = ("release", "history") if design["marks"] == "individual" else ("release", "from", "to")
    return [{**dict(zip(columns, key)), "count": fish} for key, fish in counts.items()]


def _rows(river, label, caught):
    if river.design["marks"] == "individual":
        yield label, history_of(river, caught)
        return
    origin = ""
    yield label, origin, "released"
    for name, mark in caught:
        yield label, origin, name
        if river.design["sites"][name]["sampling"] == "remark" and mark == "1":
            origin = name
            yield label, origin, "released"
