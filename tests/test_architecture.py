"""The layout is as docs/explanations/architecture.md describes it."""

import ast
import re
import sys
import tomllib
from graphlib import TopologicalSorter
from typing import get_args

import pytest
from samples import ROOT

import bayeslife as bl
from bayeslife.families.catalogue import CATALOGUE, PairName, UnivariateName
from bayeslife.frequentist.estimator import Method
from bayeslife.frequentist.registry import METHODS
from bayeslife.results.quantities.registry import (
    QUANTITIES,
    QuantityName,
    QuantityOptions,
    all_options,
)

PACKAGE = ROOT / "bayeslife"
PAGE = (ROOT / "docs/explanations/architecture.md").read_text("utf-8")
TREES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts): ast.parse(path.read_text("utf-8"))
    for path in PACKAGE.rglob("*.py")
}
FOLDERS = re.findall(r"(?m)^\| `(\w+)/`", PAGE)
FAMILIES = {
    name: bl.family(name, **{option.name: option.example for option in entry.options})
    for name, entry in CATALOGUE.items()
}
SPECIFIC = re.compile(
    r"families\.(baselines|combinators|copulas|series|fatigue|gld|catalogue|recipes)|data\.datasets"
    r"|frequentist\.(gld|gompertz|weibayes|skew_laplace|em\.skew_laplace|registry)|progressive"
    r"|plots\.papers"
    r"|distributions\.(named|twins)|__init__"
)


def imports(module):
    """All of them, also in functions; but laws and declarations may name `Family` as a type."""
    body = [
        node
        for node in TREES[module].body
        if not (module.startswith(("laws.", "families.declarations")) and isinstance(node, ast.If))
    ]
    for node in (inner for outer in body for inner in ast.walk(outer)):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("bayeslife"):
            source = node.module.removeprefix("bayeslife").lstrip(".")
            for name in (f"{source}.{alias.name}".lstrip(".") for alias in node.names):
                yield next(
                    x
                    for x in (name, f"{name}.__init__", source, f"{source}.__init__")
                    if x in TREES
                )


def test_no_imports_form_a_circle():
    order = TopologicalSorter({module: set(imports(module)) for module in TREES}).static_order()
    assert set(order) == set(TREES)


def test_a_folder_imports_only_from_those_above_it():
    assert set(FOLDERS) == {module.partition(".")[0] for module in TREES if "." in module}
    for module in (module for module in TREES if "." in module):
        above = FOLDERS[: FOLDERS.index(module.partition(".")[0]) + 1]
        used = {source.partition(".")[0] for source in imports(module)}
        assert used <= {"environment", "errors", "executors", "limits", "randomness", *above}, (
            module
        )


def test_every_import_is_a_declared_dependency():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = project["optional-dependencies"]
    wanted = [*project["dependencies"], *extras["jax"], *extras["dask"]]
    declared = {re.split("[<>=]", each)[0].replace("-", "_") for each in wanted}
    nodes = [node for tree in TREES.values() for node in ast.walk(tree)]
    names = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    names += [each.name for node in nodes if isinstance(node, ast.Import) for each in node.names]
    used = {name.partition(".")[0] for name in names}
    assert used - declared - sys.stdlib_module_names == {"bayeslife"}


def test_the_tests_have_the_same_folders():
    folders = {path.parent.name for path in (ROOT / "tests").glob("*/test_*.py")}
    assert folders == {*FOLDERS, "crossing", "groups", "papers"}


@pytest.mark.parametrize("module", [module for module in TREES if not SPECIFIC.match(module)])
def test_a_generic_module_names_no_family_and_no_parameter(module):
    names = {*FAMILIES, *(name for family in FAMILIES.values() for name in family.names)}
    names -= {"c", "q"}  # A backend, a dtype and a quarter are called so too.
    constants = {node.value for node in ast.walk(TREES[module]) if isinstance(node, ast.Constant)}
    assert not constants & names
    assert not [x for x in imports(module) if re.match(r"families\.(baselines|fatigue|gld)", x)]


def test_few_annotations_are_any():
    annotations = [
        ast.unparse(annotation)
        for tree in TREES.values()
        for node in ast.walk(tree)
        if (annotation := getattr(node, "annotation", None) or getattr(node, "returns", None))
    ]
    assert sum(bool(re.search(r"\b(Any|Recipe)\b", x)) for x in annotations) < 0.05 * len(
        annotations
    )


def test_the_literal_types_list_what_there_is():
    for dimension, names in enumerate((UnivariateName, PairName), 1):
        assert set(get_args(names)) == {n for n, x in FAMILIES.items() if x.dimension == dimension}
    assert set(get_args(Method)) == set(METHODS)
    assert set(get_args(QuantityName)) == set(QUANTITIES)
    assert set(QuantityOptions.__annotations__) == set(all_options())


KIND_TESTS = re.compile(
    r"isinstance\([^()]*\b(Lifetimes|Pairs|Exposures)\b"
    r"|\.(removed|cause|background|weight|exposure) is (not )?None"
    r"|\b(data|layout|rows|sample)\.dimension (==|!=|>) \d"
)
MAY_TEST_A_KIND = {
    "distributions.observation": "only our own distributions are for pairs",
    "distributions.observed": "a pair's members are the last axis of PyMC's variable",
    "distributions.status": "and of ArviZ's status",
    "frequentist.gompertz": "the exact pivots are of single lifetimes",
}


def test_generic_code_asks_the_scheme_and_tests_no_kind_of_data():
    generic = (module for module in TREES if not module.startswith(("data.", "schemes.")))
    sources = {
        x: re.sub(r"\b(self|declared|constraint|each)\.", "", ast.unparse(TREES[x]))
        for x in generic
    }
    assert {x for x, text in sources.items() if KIND_TESTS.search(text)} == set(MAY_TEST_A_KIND)


def modules_with(pattern):
    return {module for module, tree in TREES.items() if re.search(pattern, ast.unparse(tree))}


def test_generic_code_tests_no_familys_type():
    """It may tell single lifetimes from pairs. The EM algorithms are for particular blocks."""
    classes = {
        node.name
        for module, tree in TREES.items()
        if re.match(r"families\.(baselines|combinators|copulas|series|fatigue|gld)", module)
        for node in tree.body
        if isinstance(node, ast.ClassDef)
    }
    classes -= {"Series"}  # pandas has one too.
    testing = modules_with(rf"isinstance\([^()]*\b({'|'.join(classes)})\b")
    assert not {x for x in testing if not (SPECIFIC.match(x) or x.startswith("frequentist.em."))}


def test_a_family_has_few_public_members():
    assert sum(name[0] != "_" for name in dir(bl.Family)) <= 20


def test_only_storage_knows_the_first_format():
    assert {x.partition(".")[0] for x in modules_with(r"(?i)format ?1\b")} == {"storage"}


def test_versions_are_told_apart_in_few_places():
    """Files need ArviZ's names without PyMC, and nutpie's private class has its own check."""
    telling = modules_with(r"ARVIZ_1|\.__version__|hasattr\((pm|az|arviz|pytensor|ScalarOp)\b")
    assert telling == {"distributions.compat", "results.names", "bayes.compilation"}


def test_only_two_folders_import_pymc_when_they_load():
    loading = {
        module.partition(".")[0]
        for module, tree in TREES.items()
        if any(re.match(r"(from|import) (pymc|pytensor)", ast.unparse(x)) for x in tree.body)
    }
    assert loading == {"distributions", "bayes"}


def test_results_keep_their_private_attributes_to_themselves():
    assert not modules_with(
        r"\b(result|fit|posterior|mle|null|alternative|inference)\._(?!replace)[a-z]"
    )


def docstrings(module):
    statements = (node.value for node in ast.walk(TREES[module]) if isinstance(node, ast.Expr))
    return [x.value for x in statements if isinstance(x, ast.Constant) and isinstance(x.value, str)]


def test_no_docstring_leans_on_the_one_before_it():
    leaning = re.compile(r"(Of|Those|That|These|Likewise|And|Also|Or|But|Its?|Their|They|Else)\b")
    assert not [text for module in TREES for text in docstrings(module) if leaning.match(text)]


def test_names_and_docstrings_use_the_fields_terms():
    metaphor = re.compile(r"(?i)(?<![a-z])(anchor|wall|spike|carrier\b|knee|scout|sketch|survey)")
    for module, tree in TREES.items():
        names = [getattr(x, key, None) for x in ast.walk(tree) for key in ("id", "name", "attr")]
        assert not list(filter(metaphor.search, [*filter(None, names), *docstrings(module)]))


def test_every_name_that_the_page_quotes_exists():
    quoted = set(re.findall(r"`([\w./]+)`", re.sub(r"(?s)```.*?```", "", PAGE)))
    files = [
        path
        for folder in (PACKAGE, ROOT / "tests", ROOT / ".ci")
        for path in (folder, *folder.rglob("*"))
    ]
    paths = [path.as_posix() + "/" * path.is_dir() for path in files]
    words = {
        x
        for path in files
        if path.suffix == ".py"
        for x in re.findall(r"\w+", path.read_text("utf-8"))
    }
    for name in quoted - {"../shared/data/outside"}:
        if "/" in name or name.endswith(".py"):
            assert any(path.endswith(f"/{name}") for path in paths) or "rayleigh" in name, name
        else:
            assert set(name.split(".")) <= words, name
