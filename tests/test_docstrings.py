"""Every public name says what it takes and gives, with an example that runs."""

import doctest
import inspect
import re

import pytest
from matplotlib import pyplot as plt

import bayeslife as bl
from bayeslife.families.catalogue import CATALOGUE
from bayeslife.laws.pairs import PairLaw
from bayeslife.laws.univariate import Law

METHODS = {
    bl.Fit: "confint summary predict draws life_table save",
    bl.Posterior: "summary extend_idata",
    bl.Lifetimes: "intervals progressive exposures",
    bl.Tails: " ".join(name for name in vars(bl.Tails) if name.startswith("of")),
    **{law: " ".join(name for name in vars(law) if name[0] != "_") for law in (Law, PairLaw)},
}


def public():
    for name in bl.__all__:
        if inspect.ismodule(found := getattr(bl, name)):
            yield from ((f"{name}.{inner}", getattr(found, inner)) for inner in found.__all__)
        else:
            yield name, found
    for cls, names in METHODS.items():
        yield from ((f"{cls.__name__}.{name}", getattr(cls, name)) for name in names.split())


PUBLIC = dict(public())


def arguments(thing):
    if hasattr(thing, "dist"):
        return list(inspect.signature(thing.choose).parameters.keys() - {"args", "options"})
    if inspect.isroutine(thing) or thing in (bl.Lifetimes, bl.Pairs, bl.Parameter, bl.Tails):
        return [name for name in inspect.signature(thing).parameters if name != "self"]
    return []


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_is_documented(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    thing, text = PUBLIC[name], inspect.getdoc(PUBLIC[name])
    headings = " ".join(re.findall(r"(?m)^[\w*, ]+$", text.partition("Parameters\n---")[2]))
    assert set(arguments(thing)) <= set(re.findall(r"\w+", headings))
    if inspect.isroutine(thing) and name != "Fit.save":
        assert "Returns\n---" in text
    if hasattr(thing, "dist"):
        assert "Support:" in text
        assert "References\n---" in text
    example = doctest.DocTestParser().get_doctest(text, {"__name__": "example"}, name, None, 0)
    failed, tried = doctest.DocTestRunner(verbose=False).run(example)
    plt.close("all")
    assert tried
    assert not failed


@pytest.mark.parametrize("name", CATALOGUE)
def test_a_family_gives_its_formula_support_and_source(name):
    options = {option.name: option.example for option in CATALOGUE[name].options}
    assert re.search(r"(?s)``.*Support:.*Source:", type(bl.family(name, **options)).__doc__)
