"""The manual shows what its examples print and draw today, and its links lead somewhere."""

import re
from itertools import zip_longest

import numpy as np
import pytest
import refresh
from refresh import ARVIZ_1, DOCS, EXAMPLE, PAGES, Example
from samples import outside

import bayeslife as bl

STALE = "The manual is stale. Run: python docs/refresh.py"
NUMBER = re.compile(r"(?<![\w.])-?\d+(?:\.\d*)?(?:e[+-]\d+)?(?!\w)")
SAMPLES = re.compile(r"sample\(|posterior|idata|bayes=|--seed|\b(own|informed|default)\b")
"""Code whose output comes from MCMC. A seed repeats its draws only on one kind of machine."""
DIAGNOSTICS = re.compile(r"\b(r_hat|ess_bulk|ess_tail)\b")
WITH_EXAMPLES = [page for page in PAGES if EXAMPLE.search(page.read_text("utf-8"))]
USUAL = ("README", "tutorial")


def label(page):
    return page.relative_to(DOCS.parent).as_posix()


def close(shown, printed, line, is_sampled):
    """Whether two numbers agree to their last digit, or as two runs of MCMC would."""
    old, new = float(shown), float(printed)
    if is_sampled:
        typical = np.median([abs(float(x)) for x in NUMBER.findall(line)])
        return abs(old - new) <= 0.3 * max(abs(old), abs(new), typical)
    digits, _, exponent = shown.partition("e")
    last = 10.0 ** (int(exponent or 0) - len(digits.partition(".")[2]))
    is_rounded = len(digits.strip("-0.").replace(".", "")) > 2
    return abs(old - new) <= max(1e-3 * abs(old), 1.01 * last * is_rounded)


def without_diagnostics(text):
    """The lines, with the columns of R-hat and effective sample sizes blanked."""
    ends = set()
    for line in text.splitlines():
        ends = {match.end() for match in DIAGNOSTICS.finditer(line)} or ends
        yield NUMBER.sub(lambda x, ends=ends: " " * len(x[0]) if x.end() in ends else x[0], line)


def differences(shown, printed, is_sampled=False):
    def words(line):
        return re.sub("─+", "─", NUMBER.sub("#", line).replace("#.", "#")).split()

    lines = zip_longest(without_diagnostics(shown), without_diagnostics(printed), fillvalue="")
    return [
        (old, new)
        for old, new in lines
        if words(old) != words(new)
        or not all(
            close(*pair, old, is_sampled)
            for pair in zip(NUMBER.findall(old), NUMBER.findall(new), strict=True)
        )
    ]


def check_examples(page):
    for example, printed, figures in refresh.run(page):
        if not ARVIZ_1 and "az." in example.code:
            continue  # The example has run, but ArviZ 0 prints and draws in its own way.
        is_sampled = bool(SAMPLES.search(example.code))
        assert not differences(example.output, printed, is_sampled), STALE
        assert len(figures) == len(example.pictures), STALE
        for figure, picture in zip(figures, example.pictures, strict=True):
            old = refresh.recorded_contents(page.parent / picture)
            new = refresh.contents(example, figure)
            assert (old["code"], old["words"]) == (new["code"], new["words"]), STALE
            if not is_sampled:
                assert old["heights"] == pytest.approx(new["heights"], rel=0.01, abs=1e-6), STALE


def marks(page):
    """Slow pages that sample are also run under PyMC 5, which `sampled` tells the CI script."""
    if page.stem in USUAL:
        return []
    uses_pymc = re.search(r"sample\(|pm\.|bayes=|--seed", "".join(x.code for x in examples(page)))
    return [pytest.mark.sampled(0)] if uses_pymc else [pytest.mark.slow]


def examples(page):
    return map(Example.of, EXAMPLE.finditer(page.read_text("utf-8")))


@pytest.mark.parametrize(
    "page", [pytest.param(page, id=label(page), marks=marks(page)) for page in WITH_EXAMPLES]
)
def test_a_page_shows_what_its_examples_print_and_draw(page):
    if page.stem == "bambi":
        pytest.importorskip("bambi")
    for name in refresh.outside_files(page):
        outside(name)
    check_examples(page)


def test_the_degradation_guide_shows_quantiles_near_those_of_nlme():
    shown = [*examples(DOCS / "guides/degradation.md")][-1].output.splitlines()[1:]
    gaps = np.loadtxt(shown)[:, 1] - [3.2350302, 3.8103453, 4.8906316, 6.8685777]
    assert (np.abs(gaps) < 0.6 * np.array([0.2315496, 0.2275606, 0.2818386, 0.7637024])).all()


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("0.3679", "0.3779"),
        ("survival", "reliability"),
        ("```text\nsurvival 0.3679\n```\n", ""),
        ("[1, 2]", "[1, 3]"),
    ],
)
def test_a_stale_page_fails_until_it_is_refreshed(old, new, tmp_path):
    code = "import math\nfrom matplotlib import pyplot\npyplot.plot([1, 2])\n"
    code += "print('surv' + 'ival', round(math.exp(-1), 4))\n"
    (page := tmp_path / "page.md").write_text(f"```python\n{code}```\n\n![A line](line.png)\n")
    refresh.refresh(page)
    check_examples(page)
    assert old in page.read_text()
    page.write_text(page.read_text().replace(old, new))
    with pytest.raises(AssertionError, match="stale"):
        check_examples(page)
    refresh.refresh(page)
    check_examples(page)


def prose(page):
    return re.sub(r"(?ms)^```.*?^```", "", page.read_text("utf-8"))


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-") for text in headings}


@pytest.mark.parametrize("page", PAGES, ids=label)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_every_figure_comes_from_an_example():
    drawn = {(p.parent / x).resolve() for p in PAGES for each in examples(p) for x in each.pictures}
    assert drawn == set((DOCS / "figures").iterdir())


def test_the_reference_names_everything_public():
    names, api = ((DOCS / x).read_text("utf-8") for x in ("reference/names.md", "api/index.rst"))
    assert [name for name in bl.__all__ if f"`{name}" not in names] == []
    members = (
        [f"{name}.{x}" for x in getattr(getattr(bl, name), "__all__", [])] or [name]
        for name in bl.__all__
    )
    assert [x for each in members for x in each if not re.search(rf"(?m) {x}$", api)] == []


@pytest.mark.parametrize(
    "term",
    [
        "hazard ratio", "time ratio", "proportional hazards", "accelerated failure time",
        "left truncation", "confidence interval", "restricted mean", "time-varying effect",
        "frailty", "cluster", "random effect", "degradation", "stacking", "arrhenius", "warranty",
    ],
)  # fmt: skip
def test_a_term_of_the_field_leads_to_a_page_that_uses_it(term):
    terms = (DOCS / "reference/terms.md").read_text("utf-8").lower()
    path = re.search(rf"\| \[{term}[^]]*\]\(([^)#]*)", terms)[1]
    assert term in " ".join(prose(DOCS / "reference" / path).lower().split())


def test_a_whole_appraisal_takes_25_lines():
    blocks = re.findall(
        r"(?s)```python\n(.*?)```", (DOCS / "guides/appraisal.md").read_text("utf-8")
    )
    assert len([line for line in "".join(blocks).splitlines() if line]) <= 25
