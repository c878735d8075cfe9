import zipfile

import pytest
from support import chain, refused

import usermodel
from usermodel import limits


def cell(text):
    return {"multinomials": {"m": {"cells": {"yes": text, "no": "rest"}}}}


@pytest.mark.parametrize(
    "design",
    [
        chain(limits.SITES + 1),
        cell("p + " * 2000 + "p"),
        cell("(" * 500 + "p" + ")" * 500),
        cell("-" * 500 + "p"),
        cell("p^1000000"),
        cell("9^9^9^9"),
        cell("((p^90)^90)^90"),
    ],
    ids=["sites", "length", "brackets", "signs", "exponent", "tower", "nested powers"],
)
def test_a_design_past_a_limit_is_refused(design):
    assert "limit" in refused(usermodel.load, design)


@pytest.mark.parametrize(
    "text",
    [
        "a0: &a0 [x, x]\n" + "".join(f"a{n}: &a{n} [{f'*a{n - 1}, ' * 9}x]\n" for n in range(1, 30)),
        "sites: " + "[" * 5000 + "]" * 5000,
        "#" * (limits.DESIGN_BYTES + 1),
    ],
    ids=["aliases", "depth", "size"],
)
def test_a_file_past_a_limit_is_refused(write, text):
    assert "limit" in refused(usermodel.load, write("study.yaml", text))


def test_an_endless_line_is_refused(write):
    assert "limit" in refused(usermodel.load(chain(2)).fit, write("counts.csv", "history,count\n" + "1" * 2_000_000))


def test_a_workbook_that_unpacks_too_far_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "WORKBOOK_BYTES", 1000)
    with zipfile.ZipFile(tmp_path / "counts.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", " " * 2000)
    assert "limit" in refused(usermodel.load(chain(2)).fit, tmp_path / "counts.xlsx")
