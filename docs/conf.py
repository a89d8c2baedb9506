"""Sphinx's settings. Build the site with: sphinx-build -W docs docs/_build"""

import sys
from pathlib import Path

import bayeslife

project = author = "bayeslife"
version = release = bayeslife.__version__

# These modules are public only as attributes, and autodoc wants to import them by that path.
sys.modules |= {"bayeslife.xp": bayeslife.xp, "bayeslife.datasets": bayeslife.datasets}

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]
exclude_patterns = ["_build"]
templates_path = ["_templates"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3  # The same anchors as on GitHub, so that one link serves both.

default_role = "py:obj"
autodoc_typehints = "none"
napoleon_google_docstring = False
# The docstrings describe several names in one entry, which only this style keeps together.
napoleon_use_param = napoleon_use_rtype = False
napoleon_custom_sections = [("Attributes", "params_style")]

_LAW = "pdf logpdf cdf logcdf sf logsf rvs support mean var"
_PREDICTIONS = "predict contrast draws forecast life_table"
_RESULT = f"summary {_PREDICTIONS} ratios group_effects derive residuals influence save"
_METHODS = {
    "Lifetimes": "intervals progressive repairs exposures",
    "Average": _PREDICTIONS,
    "Joint": "derive",
    "MultiState": "predict contrast derive",
    "Fit": f"confint {_RESULT}",
    "Posterior": f"{_RESULT} leaving_out extend_idata",
    "Law": f"{_LAW} ppf isf hazard cumhazard inverse_cumhazard median std moment skewness kurtosis "
    "rmst residual_life incidence without",
    "PairLaw": f"{_LAW} marginal maximum singular_pdf continuous_pdf tie_probability "
    "less_probability conditional_sf copula kendall_tau spearman_rho blomqvist_beta "
    "tail_dependence",
    "Tails": "of_normal of_gamma of_logit of_cumhazard",
}
# A class's other members are internal.
autosummary_context = {"public_methods": {name: x.split() for name, x in _METHODS.items()}}
# These pairs of names would share a file where letter case does not count.
autosummary_filename_map = {
    f"bayeslife.{name}": f"bayeslife.{name}-class"
    for name in ("Average", "Family", "Fit", "Joint", "MultiState")
}

html_theme = "pydata_sphinx_theme"
html_title = f"bayeslife {version}"
html_static_path, html_css_files = ["_static"], ["manual.css"]
html_show_copyright = html_show_sourcelink = False
html_search_scorer = str(Path(__file__).with_name("_templates") / "scorer.js")
html_sidebars = {"tutorial": []}
html_theme_options = {"show_toc_level": 2}
