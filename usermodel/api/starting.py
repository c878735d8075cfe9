"""Ways to start: a shipped example, a design for a MARK file, and the schema for an editor."""

import re
from pathlib import Path
from typing import Any, Unpack

from usermodel.api.inputs import Reading, read_options
from usermodel.counts.starter import starter_design
from usermodel.design import tree
from usermodel.design.keys import json_schema
from usermodel.errors import quoted, refusal, suggestion
from usermodel.files import PathLike, write_file


def _folder() -> Path:
    """Inside the package once installed, and beside it in a checkout."""
    package = Path(__file__).parents[1]
    return next(folder for folder in (package / "model_specs", package.parent / "model_specs") if folder.is_dir())


def _designs() -> list[Path]:
    return sorted(_folder().glob("*.yaml"))


def examples() -> dict[str, str]:
    """The shipped designs, as name to title."""
    roots = {path.stem: tree.from_yaml(path.read_text("utf-8"), path.name, []).value for path in _designs()}
    return {
        name: str(root["name"].value) if isinstance(root, dict) and "name" in root else ""
        for name, root in roots.items()
    }


def example(name: str, folder: PathLike = ".") -> list[Path]:
    """Write out a shipped design, then the counts that its comments name. A file that differs is never replaced."""
    name = name.removesuffix(".yaml")
    if name not in (known := [path.stem for path in _designs()]):
        raise refusal(f"There is no example {quoted(name)}.", suggestion(name, known))
    design = _folder() / f"{name}.yaml"
    counts = [design.with_name(file) for file in re.findall(r"\w+\.csv", design.read_text("utf-8"))]
    contents = {Path(folder, source.name): source.read_bytes() for source in (design, *counts)}
    try:
        for target, content in contents.items():
            if target.exists() and target.read_bytes() != content:
                raise refusal("The file exists, and differs from the example.", "Name another folder.", str(target))
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise refusal(f"Cannot use the folder: {error.strerror}.", "Name another.", str(folder)) from None
    for target, content in contents.items():
        write_file(target, content)
    return list(contents)


def init(histories: PathLike, *, constant: bool = False, **reading: Unpack[Reading]) -> str:
    """The YAML of a design for a MARK .inp file or a table with the column ch."""
    return starter_design(histories, constant, read_options(reading))


def schema() -> dict[str, Any]:
    """The JSON Schema of a design file."""
    return json_schema()
