"""The commands and their flags. Nothing heavy is imported here, so that --help is instant."""

import argparse
import re
from typing import Any, NoReturn

from usermodel.errors import suggestion
from usermodel.version import __version__

Parser = argparse.ArgumentParser
LANGUAGES = ("text", "latex", "markdown", "python", "r", "excel")
EPILOG = """\
To start:  usermodel example snake_1993
           usermodel fit snake_1993.yaml snake_1993_primary.csv
Exit codes: 0 done; 1 a --require is not met, or a fit did not converge; 2 bad input."""


class _Parser(Parser):
    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **options)

    def error(self, message: str) -> NoReturn:
        if wrong := re.search(r"invalid choice: '(.*)' \(choose from (.*)\)", message):
            message = f"there is no {wrong[1]!r}. {suggestion(wrong[1], re.findall(r'[a-z]+', wrong[2]))}"
        self.exit(2, f"error: {message}\nSee `{self.prog} --help`.\n")


def names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def values(text: str) -> tuple[str, list[str]]:
    name, _, listed = text.partition("=")
    if not name.strip() or not names(listed):
        raise argparse.ArgumentTypeError(f"write it as NAME=1,2,3, not {text!r}")
    return name.strip(), names(listed)


def numbers(text: str) -> tuple[str, list[float]]:
    name, listed = values(text)
    return name, [float(value) for value in listed]


FLAGS: dict[str, dict[str, Any]] = {
    "design": {"metavar": "DESIGN", "help": "the design, a YAML file"},
    "counts": {"metavar": "COUNTS", "nargs": "+", "help": "CSV, TSV, .xlsx or MARK .inp files"},
    "counts?": {"metavar": "COUNTS", "nargs": "*", "help": "CSV, TSV, .xlsx or MARK .inp files"},
    "file": {"metavar": "FILE"},
    "exports": {"metavar": "FILE", "nargs": "+", "help": "PTAGIS, DART or ATLAS files"},
    "name?": {"metavar": "NAME", "nargs": "?"},
    "folder?": {"metavar": "FOLDER", "nargs": "?", "default": "."},
    "--output": {"metavar": "FILE", "help": "write to this file"},
    "--json": {"action": "store_true", "help": "print one JSON object"},
    "--csv": {"metavar": "FILE", "help": "save the first table here, and any others beside it"},
    "--plot": {"metavar": "FILE", "help": "save the plots as one .svg file"},
    "--fix": {"metavar": "NAME=EXPR", "action": "append", "help": "hold or tie a parameter, as in tau=1 or p1=p2"},
    "--histories": {"action": "store_true", "help": "also list the probability of every whole history"},
    "--require": {"metavar": "NAME", "action": "extend", "type": names, "help": "exit 1 unless this is estimable"},
    "--interval": {"choices": ("wald", "profile", "bootstrap"), "help": "default wald"},
    "--level": {"metavar": "0.95", "type": float, "help": "the confidence level"},
    "--bounded": {"action": "store_true", "help": "keep every probability from 0 to 1"},
    "--by": {"metavar": "COLUMN", "help": "treat each value of this column as a group"},
    "--vary": {
        "metavar": "NAME",
        "action": "extend",
        "type": names,
        "help": "with --by: one fit, in which only these differ by group",
    },
    "--at": {
        "metavar": "COLUMN=A,B",
        "action": "append",
        "type": values,
        "help": "predict regressed parameters at these values",
    },
    "--resamples": {"metavar": "N", "type": int, "help": "for the bootstrap; default 1000, or 200 for selection"},
    "--seed": {"metavar": "N", "type": int, "help": "one seed gives one result; default 1"},
    "--seed!": {"metavar": "N", "type": int, "help": "one seed gives one result"},
    "--jobs": {"metavar": "N", "type": int, "help": "cores to use; -1 for all"},
    "--scheduler": {"metavar": "ADDRESS", "help": "run on this Dask cluster"},
    "--format": {"choices": LANGUAGES, "help": "default text, or what the name after -o ends in"},
    "--model": {
        "metavar": "CONSTRAINTS",
        "dest": "models",
        "action": "append",
        "help": 'a nested model, as in "tau2=1,tau3=1"',
    },
    "--design": {
        "metavar": "FILE",
        "dest": "designs",
        "action": "append",
        "help": "another design for the same counts",
    },
    "--sharing": {"action": "store_true", "help": "share the releases' own parameters, from the lowest site up"},
    "--subsets": {"action": "store_true", "help": "each regression term in or out, with model averaging"},
    "--keep": {
        "metavar": "TERM",
        "action": "extend",
        "type": names,
        "help": "with --subsets: always in, as in S1.length",
    },
    "--max-models": {"metavar": "N", "type": int, "help": "with --subsets: raise the limit of 1024"},
    "--c-hat": {"metavar": "C", "type": float, "help": "overdispersion: rank by QAICc"},
    "--arrivals": {"metavar": "FILE", "help": "arrival times: read by gof, written by histories"},
    "--alpha": {"metavar": "0.05", "type": float, "help": "the level of tests"},
    "--trait": {"metavar": "COLUMN", "help": "default the first numeric covariate"},
    "--estimate!": {"metavar": "COL", "help": "daily survival; with --fits, a parameter's name"},
    "--weight!": {"metavar": "COL", "help": "the passage index"},
    "--se": {"metavar": "COL", "help": "the daily standard error"},
    "--released": {"metavar": "COL", "help": "fish released each day"},
    "--released!": {"metavar": "N", "type": float, "help": "study fish released"},
    "--day": {"metavar": "COL", "help": "day numbers or dates; default day or date"},
    "--cumulative": {"metavar": "COL", "help": "percent of the run passed; default from --weight"},
    "--fits": {"metavar": "FILE", "help": "take the days' estimates from the JSON of `fit --by`"},
    "--middle": {"metavar": "80", "type": float, "help": "the percent of the run to cover"},
    "--missing-as-zero": {"action": "store_true", "help": "count days without an estimate as zero survival"},
    "--replicates": {"metavar": "N", "type": int, "help": "simulate and fit this many studies"},
    "--fit-with": {"metavar": "DESIGN", "help": "analyse them with another design"},
    "--target": {"metavar": "NAME", "help": "the quantity to aim at"},
    "--half-width": {"metavar": "E", "type": float, "help": "the half-width wanted for its interval"},
    "--optimize": {"action": "store_true", "help": "split the fish so that the fewest are needed"},
    "--between-sd": {"metavar": "S", "type": float, "help": "its true variation between replicates"},
    "--power": {"metavar": "HYPOTHESIS", "action": "append", "help": "the power to reject this, as in tau=1"},
    "--curve": {
        "metavar": "NAME=A,B",
        "action": "append",
        "type": numbers,
        "help": "a curve of precision for each value",
    },
    "--species": {"metavar": "NAME", "action": "extend", "type": names, "help": "keep only these"},
    "--release-site": {"metavar": "CODE", "action": "extend", "type": names, "help": "keep only fish released here"},
    "--start": {"metavar": "DATE", "help": "leave out earlier releases and detections"},
    "--end": {"metavar": "DATE", "help": "leave out later releases and detections"},
    "--within": {"metavar": "DAYS", "type": float, "help": "leave out detections longer after release"},
    "--site-table": {"metavar": "FILE", "help": "Columbia Basin Research's table, to find the fish barged or sampled"},
    "--constant": {"action": "store_true", "help": "one survival and one detection for all occasions"},
    "--add": {"metavar": "COMMAND", "action": "append", "help": 'add a result, as in "compare --model tau=1"'},
    "--output!": {"metavar": "FILE", "help": "ending in .html, .md or .tex"},
    "--sheet": {"metavar": "NAME", "help": "the sheet of a workbook"},
    "--dates": {"choices": ("mdy", "dmy"), "help": "the order of dates such as 4/5/2021"},
    "--inp-groups": {"metavar": "A,B", "type": names, "help": "names for the frequency columns of a .inp file"},
    "--inp-covariates": {"metavar": "A,B", "type": names, "help": "names for its covariate columns"},
    "--drop-missing": {"action": "store_true", "help": "leave out fish that lack a covariate"},
}
TABLE = "--sheet --dates"
READING = f"{TABLE} --inp-groups --inp-covariates --drop-missing"
RUNNING = "--jobs --scheduler"
FITTING = f"--fix --interval --level --bounded --by --vary --at --resamples --seed {RUNNING}"

# A name that ends in ? is an optional argument, and one that ends in ! a required flag.
COMMANDS = {
    "example": ("list the shipped designs, or write one out with its counts", "name? folder?"),
    "check": (
        "say what a design can estimate, and what would cure the rest",
        f"design counts? --require --fix --csv {READING}",
    ),
    "template": ("write an empty sheet of counts for a design", "design --output"),
    "fit": ("estimate the parameters from counts", f"design counts {FITTING} --csv --plot {READING}"),
    "estimators": (
        "derive closed-form estimators and variances",
        f"design counts? --format --output --fix --csv {READING}",
    ),
    "report": ("write one document for a design and its counts", f"design counts? --output! --add {FITTING} {READING}"),
    "cells": ("print the cell probabilities", "design --histories --fix"),
    "gof": (
        "test the model's assumptions",
        f"design counts --by --arrivals --alpha --fix --bounded --csv --plot {READING}",
    ),
    "compare": (
        "compare models on the same counts",
        "design counts --model --design --sharing --subsets --by --keep --max-models "
        f"--c-hat --fix --bounded {RUNNING} --csv {READING}",
    ),
    "selection": (
        "estimate population survival and selection on a trait",
        f"design counts --trait --level --resamples --seed --fix {RUNNING} --csv {READING}",
    ),
    "season": (
        "average daily survival over a run, weighted by passage",
        "file --estimate! --weight! --se --released --day --cumulative --fits --middle "
        f"--missing-as-zero --level --csv --plot {TABLE}",
    ),
    "efficiency": ("estimate survival from daily collection efficiency", f"file --released! --level --csv {TABLE}"),
    "plan": (
        "find expected precision, sample sizes and power",
        "design --target --half-width --optimize --between-sd --power --alpha --curve --level --fix --csv --plot",
    ),
    "simulate": (
        "simulate counts, or a Monte Carlo study",
        f"design --seed! --output --replicates --fit-with --level --bounded --fix {RUNNING} --csv",
    ),
    "histories": (
        "turn PTAGIS, DART or ATLAS files into capture histories",
        f"design exports --output --arrivals --species --release-site --start --end --within --site-table {TABLE}",
    ),
    "init": (
        "write a design for a MARK .inp file or a ch table",
        "file --output --constant --sheet --inp-groups --inp-covariates",
    ),
    "schema": ("print the JSON Schema of designs, for editors", "--output"),
}


def command_parser(verb: str) -> Parser:
    summary, flags = COMMANDS[verb]
    parser = _Parser(prog=f"usermodel {verb}", description=summary[0].upper() + summary[1:] + ".")
    for flag in [*flags.split(), "--json"]:
        name = flag.rstrip("?!")
        required: dict[str, Any] = {"required": True} if flag.endswith("!") else {}
        parser.add_argument(*["-o"] * (name == "--output"), name, **FLAGS[flag], **required)
    return parser


def _instead(word: str, flags: list[str]) -> str:
    if not word.startswith("-"):
        return "Put -o before a file to write." * ("--output" in flags)
    return "Save tables with --csv." if word in ("-o", "--output") and "--csv" in flags else suggestion(word, flags)


def parse(words: list[str]) -> tuple[str, dict[str, Any]]:
    """The verb, and the arguments that were given. Those left out take the defaults of the Python API."""
    listed = "\n".join(f"  {verb:<12}{summary}" for verb, (summary, _) in COMMANDS.items())
    top = _Parser(
        prog="usermodel",
        description=f"Design and analyse release-recapture studies.\n\ncommands:\n{listed}",
        epilog=EPILOG,
    )
    top.add_argument("verb", metavar="COMMAND", choices=COMMANDS, help="see `usermodel COMMAND --help`")
    top.add_argument("--version", action="version", version=f"usermodel {__version__}")
    verb = top.parse_args(words[:1] or ["--help"]).verb
    parser = command_parser(verb)
    given, unknown = parser.parse_known_intermixed_args(words[1:])
    if unknown:
        flags = [flag.rstrip("!") for flag in (*COMMANDS[verb][1].split(), "--json") if flag.startswith("-")]
        parser.error(f"{unknown[0]!r} is not expected. {_instead(unknown[0], flags)}")
    return verb, {name: value for name, value in vars(given).items() if value is not None and value is not False}
