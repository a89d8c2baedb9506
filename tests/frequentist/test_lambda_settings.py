"""The percentile level, the starship's grid and FMKL's classes."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose

import bayeslife as bl

SAMPLE = np.sort(np.random.default_rng(0).standard_t(6, 300))


@pytest.mark.filterwarnings("ignore:.*The fitted support")
@pytest.mark.parametrize("level", [0.02, 0.2])
def test_the_fit_matches_the_percentiles_asked_for(level, tmp_path):
    fit = bl.fit(SAMPLE, "gld-fmkl", method="percentiles", percentile=level)
    levels = [level, 0.5, 1 - level]
    assert_allclose(fit.law.ppf(levels), np.quantile(SAMPLE, levels, method="weibull"), atol=1e-7)
    fit.save(tmp_path / "fit.nc")
    usual = bl.fit(SAMPLE, "gld-fmkl", method="percentiles")
    own, loaded, other = (
        x.confint(replicates=4) for x in (fit, bl.load(tmp_path / "fit.nc"), usual)
    )
    assert own.equals(loaded)
    assert not np.allclose(own, other, rtol=0.01)


def test_a_level_beyond_the_sample():
    with pytest.warns(bl.FitWarning, match="no percentile below"):
        bl.fit(SAMPLE, "gld-fmkl", method="percentiles", percentile=1e-3)


@pytest.mark.parametrize(
    ("form", "scales"), [("gld-fmkl", [1, 1.5, 2]), ("gld-rs", [-0.2, -0.1, 1])]
)
@pytest.mark.slow
def test_the_starship_takes_the_best_point_of_its_grid(form, scales):
    shapes, family = [-0.1, -0.05, 0.1], bl.family(form)
    grid = {"lam1": [-0.1, 0, 0.1], "lam2": scales, "lam3": shapes, "lam4": shapes}

    def anderson_darling(point):
        try:
            law = family(**dict(zip(grid, point, strict=True)))
        except ValueError:
            return np.inf
        return -(2 * np.arange(300) + 1) @ (law.logcdf(SAMPLE) + law.logsf(SAMPLE[::-1]))

    coarse = bl.fit(SAMPLE, form, method="starship", grid=grid, max_iter=0)
    assert tuple(coarse.params) == min(product(*grid.values()), key=anderson_darling)
    refined = bl.fit(SAMPLE, form, method="starship", grid={"lam3": shapes, "lam4": shapes})
    assert anderson_darling(refined.params) < anderson_darling(coarse.params)
    assert_allclose(refined.params, bl.fit(SAMPLE, form, method="starship").params, atol=1e-3)


@pytest.mark.parametrize(
    ("shapes", "number", "turns"),
    [
        ((0.2, -0.3), 1, "+-"),
        ((1.5, 0.5), 2, "-"),
        ((1.3, 1.7), 3, "-+"),
        ((2.5, 1.5), 4, "+-+"),
        ((3, 4), 5, "+-"),
    ],
)
def test_each_class_has_its_shape(shapes, number, turns):
    law = bl.family("gld-fmkl")(lam1=0, lam2=1, lam3=shapes[0], lam4=shapes[1])
    signs = np.sign(np.diff(law.pdf(law.ppf(np.linspace(1e-3, 1 - 1e-3, 999)))))
    runs = signs[np.append(True, np.diff(signs) != 0)]
    assert "".join("+" if sign > 0 else "-" for sign in runs) == turns
    assert bl.fmkl_class(*shapes) == bl.fmkl_class(*shapes[::-1]) == number
