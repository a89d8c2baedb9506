"""Run the manual's examples, and write what they print and draw into the pages.

    python docs/refresh.py [page.md ...]

A ``python`` block is followed by a ``text`` block with its output, and then by a link to a PNG file
for each figure that it draws. You write the links; this script writes the output and the files. In
a ``console`` block, each ``$ bayeslife`` line is followed by its standard output.
"""

from __future__ import annotations

import hashlib
import io
import json
import os
import re
import shlex
import shutil
import sys
import tempfile
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import matplotlib
import numpy as np
from matplotlib import pyplot as plt
from matplotlib.figure import Figure
from PIL import Image
from PIL.PngImagePlugin import PngInfo

import bayeslife as bl
from bayeslife.cli import main
from bayeslife.results.names import ARVIZ_1

DOCS = Path(__file__).resolve().parent
PAGES = [DOCS.parent / "README.md", *sorted(DOCS.glob("*.md")), *sorted(DOCS.glob("[a-z]*/*.md"))]
EXAMPLE = re.compile(
    r"^```(?P<language>python|console)\n(?P<code>.*?)^```\n"
    r"(?:\n?```text\n(?P<output>.*?)^```\n)?"
    r"(?P<links>(?:-->\n)?(?:\n*!\[[^\]]*\]\([^)]+\)\n)*)",
    re.MULTILINE | re.DOTALL,
)
NEEDS_ARVIZ_1 = "# needs ArviZ 1"
OUTSIDE = DOCS.parents[1] / "shared" / "data" / "outside"
_PROSE_WIDTH = 100
_WIDEST = 9
"""In inches. ArviZ makes its grids wider than a page."""
_STYLE = {"figure.figsize": (7, 3.9), "figure.constrained_layout.use": True, "savefig.dpi": 100}


class Example(NamedTuple):
    language: str
    code: str
    output: str
    links: str

    @classmethod
    def of(cls, match: re.Match[str]) -> Example:
        language, code, output, links = match.groups(default="")
        if language == "console":
            code, output = "".join(re.findall(r"(?m)^\$ .*\n", code)), code
        return cls(language, code, output, links)

    @property
    def pictures(self) -> list[str]:
        return re.findall(r"\]\(([^)]+)\)", self.links)

    def as_markdown(self) -> str:
        if self.language == "console":
            return f"```console\n{self.output}```\n{self.links}"
        output = f"\n```text\n{self.output}```\n" if self.output else ""
        return f"```python\n{self.code}```\n{output}{self.links}"


def _tidy(printed: str) -> str:
    """Output without trailing spaces, and with sentences wrapped as a terminal would."""
    lines = (line.rstrip() for line in printed.splitlines())
    text = "\n".join(
        line if "  " in line else textwrap.fill(line, _PROSE_WIDTH, break_on_hyphens=False)
        for line in lines
    )
    return text.strip("\n") + "\n" if text.strip() else ""


def _execute(example: Example, names: dict[str, object]) -> None:
    if example.language == "python":
        exec(example.code, names)
        return
    for line in example.code.splitlines():
        print(line)
        try:
            with redirect_stderr(io.StringIO()) as errors:
                main(shlex.split(line)[2:])
        except SystemExit as end:
            if end.code:
                raise RuntimeError(f"{line}\n{errors.getvalue()}") from None


def _printed(example: Example, names: dict[str, object]) -> str:
    told: set[str] = set()

    def show(message: object, category: type[Warning], *_: object) -> None:
        if category in (bl.FitWarning, bl.SamplingWarning) and str(message) not in told:
            told.add(str(message))
            print(f"{category.__name__}: {message}")

    with warnings.catch_warnings(), redirect_stdout(io.StringIO()) as printed:
        warnings.showwarning = show
        for category in (bl.FitWarning, bl.SamplingWarning):
            warnings.simplefilter("always", category)
        _execute(example, names)
    if example.language == "python":
        return _tidy(printed.getvalue())
    parts = re.split(r"(?m)^(\$ .*\n)", printed.getvalue())
    return "".join(part if part.startswith("$ ") else _tidy(part) for part in parts)


def outside_files(page: Path) -> list[str]:
    """The files that a page reads, but that cannot be distributed with it."""
    return re.findall(r'(?m)read_csv\("([^"]+)".*# not bundled$', page.read_text("utf-8"))


def run(page: Path) -> Iterator[tuple[Example, str, list[Figure]]]:
    """Each example in turn, with what it prints and draws now. Its files go to a scratch folder."""
    names: dict[str, object] = {"__name__": "manual"}
    with (
        tempfile.TemporaryDirectory() as scratch,
        chdir(scratch),
        mock.patch.dict(os.environ, COLUMNS="132"),
        matplotlib.rc_context(_STYLE),
    ):
        for name in outside_files(page):
            shutil.copy(OUTSIDE / name, scratch)
        for example in map(Example.of, EXAMPLE.finditer(page.read_text("utf-8"))):
            if ARVIZ_1 or NEEDS_ARVIZ_1 not in example.code:
                plt.close("all")
                output = _printed(example, names)
                yield example, output, [plt.figure(number) for number in plt.get_fignums()]
        plt.close("all")


def contents(example: Example, figure: Figure) -> dict[str, object]:
    """What a figure shows, in a form that can be compared between machines as pixels cannot."""
    words, heights = [], []
    for ax in figure.axes:
        legend = ax.get_legend().get_texts() if ax.get_legend() else []
        words += [ax.get_title(), ax.get_xlabel(), ax.get_ylabel(), *(x.get_text() for x in legend)]
        lines = (np.asarray(line.get_ydata(orig=False), float) for line in ax.lines[:6])
        heights += [float(y[np.isfinite(y)].mean()) for y in lines if np.isfinite(y).any()]
    return {
        "code": hashlib.sha256(example.code.encode()).hexdigest()[:16],
        "words": [word for word in words if word],
        "heights": [float(f"{height:.4g}") for height in heights],
    }


def recorded_contents(picture: Path) -> dict[str, object]:
    with Image.open(picture) as image:
        return json.loads(image.info["Description"])


def _save(example: Example, figure: Figure, path: Path) -> None:
    width, height = figure.get_size_inches()
    figure.set_size_inches(min(width, _WIDEST), height)
    figure.savefig(drawn := io.BytesIO(), format="png")
    facts = PngInfo()
    facts.add_text("Description", json.dumps(contents(example, figure)))
    # A palette makes the file a third of the size.
    Image.open(drawn).convert("RGB").quantize(128).save(path, pnginfo=facts, optimize=True)


def refresh(page: Path) -> None:
    fresh = []
    for example, output, figures in run(page):
        if len(figures) != len(example.pictures):
            raise ValueError(f"{len(figures)} figures need a link each, after:\n{example.code}")
        for figure, picture in zip(figures, example.pictures, strict=True):
            _save(example, figure, page.parent / picture)
        fresh.append(example._replace(output=output).as_markdown())
    page.write_text(EXAMPLE.sub(lambda _: fresh.pop(0), page.read_text("utf-8")), "utf-8")


if __name__ == "__main__":
    if not ARVIZ_1:
        sys.exit("The manual shows the output of PyMC 6 and ArviZ 1, which need Python 3.12.")
    matplotlib.use("Agg")
    for each in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
        lacking = [name for name in outside_files(each) if not (OUTSIDE / name).exists()]
        print(each.relative_to(DOCS.parent), *(f"needs {name}" for name in lacking), flush=True)
        if not lacking:
            refresh(each)
