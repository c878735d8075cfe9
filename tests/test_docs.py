"""The examples of the README and the docs, run in order as a reader would run them."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
from support import ROOT, SPECS

import usermodel
from usermodel import limits
from usermodel.cli.arguments import COMMANDS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="(.*?)")?\n(.*?)^```', re.M | re.S)


def text_of(page):
    return (ROOT / "docs" / page).read_text("utf-8")


def shown_in_order(expected, printed):
    """Whether the lines shown are among those printed. A line of dots stands for any others."""
    remaining = (line.split() for line in printed.splitlines())
    return all(line.split() in remaining for line in expected if line.strip() not in ("", "..."))


def run_session(run, session):
    for step in re.split(r"^\$ usermodel ", session, flags=re.M)[1:]:
        line, *expected = step.splitlines()
        command, _, target = line.partition(" > ")
        done = run(*shlex.split(command))
        assert done.code == 0, f"{line}\n{done.err}"
        assert shown_in_order(expected, done.out), f"{line}\n{done.out}"
        if target:
            Path(target).write_text(done.out, "utf-8")


@pytest.mark.parametrize(
    "page", [p for p in PAGES if re.search("```(console|python)", text_of(p))], ids=lambda p: p.name
)
def test_examples(page, run, write):
    shutil.copytree(SPECS, "model_specs")
    names = {}
    for language, title, body in BLOCK.findall(text_of(page)):
        if title:
            write(title, body)
        elif language == "console":
            run_session(run, body)
        elif language == "python":
            exec(body, names)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_flags_exist(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text_of(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall("^#+ (.*)", text_of(target), re.M)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]
    flags = {flag.rstrip("!") for _, own in COMMANDS.values() for flag in own.split()} | {"--json", "--help"}
    assert set(re.findall(r"(?<![-\w])--[a-z][-a-z]*", re.sub("dask .*", "", text_of(page)))) <= flags


def test_every_page_command_name_key_and_limit_is_documented():
    assert all(f"docs/{page.name}" in text_of(PAGES[0]) for page in PAGES[1:])
    assert all(f"| `{verb}" in text_of("commands.md") for verb in COMMANDS)
    assert all(f"`{name}" in text_of("python.md") for name in usermodel.__all__)
    assert all(f"`{key}`" in text_of("design.md") for key in usermodel.schema()["properties"])
    assert all(f" {value:,.0f}" in text_of("limits.md") for name, value in vars(limits).items() if name.isupper())
