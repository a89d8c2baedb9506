"""The papers' figures of hazards, contours and densities, redrawn as PNG files."""

import numpy as np
from matplotlib import pyplot as plt

import bayeslife as bl


def panels(count):
    figure, axes = plt.subplots(count // 2, 2, figsize=(9, 1.8 * count), layout="constrained")
    return figure, axes.ravel()


def ristic_and_kundu_hazards():
    figure, axes = panels(4)
    t = np.linspace(0.01, 8, 400)
    for ax, (alpha, theta) in zip(axes, [(3, 3), (0.75, 0.75), (0.75, 3), (3, 0.75)], strict=True):
        law = bl.family("ge2")(alpha=alpha, lam=1, theta=theta)
        ax.plot(t, law.hazard(t))
        ax.set(title=repr(law), xlabel="time", ylabel="hazard")
    return figure


def contours(laws):
    figure, axes = panels(len(laws))
    for ax, law in zip(axes, laws, strict=True):
        grid = np.linspace(0, law.maximum().ppf(0.9), 201)[1:]
        density = law.continuous_pdf(np.stack(np.meshgrid(grid, grid), axis=-1))
        ax.contour(grid, grid, density, levels=np.linspace(0, np.quantile(density, 0.995), 12)[1:])
        ax.set_title(repr(law), fontsize=7)
        ax.set(xlabel="first", ylabel="second")
    return figure


def ristic_and_kundu_contours():
    family = bl.family("bge2")
    values = [(2, 2, 2, 1, 2), (4, 4, 1, 1, 4), (8, 8, 1, 1, 8), (1.5, 1.5, 1, 1, 2)]
    return contours([family(**dict(zip(family.names, each, strict=True))) for each in values])


def naderi_densities():
    (figure, axes), t = panels(2), np.linspace(0.01, 4, 400)
    varied = {"alpha": (0.25, 0.5, 0.75, 1), "lam": (-1, -0.5, 0, 0.5, 1)}
    for ax, (name, values) in zip(axes, varied.items(), strict=True):
        for value in values:
            law = bl.family("bs-skew-laplace")(**{"alpha": 0.5, "beta": 1, "lam": 0.5, name: value})
            ax.plot(t, law.pdf(t), label=repr(law))
        ax.set(xlabel="time", ylabel="density")
        ax.legend(fontsize=7)
    return figure


def over_sample(axes, sample, fits):
    t = np.linspace(sample.min(), sample.max(), 400)
    axes[0].hist(sample, "auto", density=True, color="0.85")
    axes[1].ecdf(sample, color="0.6")
    for label, fit in fits.items():
        axes[0].plot(t, fit.law.pdf(t))
        axes[1].plot(t, fit.law.cdf(t), label=label)
    axes[0].set_ylabel("density")
    axes[1].set_ylabel("CDF")
    axes[1].legend()


def naderi_fits():
    (figure, axes), stress = panels(2), bl.datasets.load("carbon_fibres")["stress"]
    families = ["birnbaum-saunders", "bs-skew-normal", "bs-skew-normal-t", "gamma-normal"]
    over_sample(
        axes, stress, {name: bl.fit(stress, name) for name in [*families, "bs-skew-laplace"]}
    )
    return figure


def kadkhoda_fits():
    (figure, axes), sample = panels(4), np.random.default_rng(1).normal(size=1000)
    for row, form in zip((axes[:2], axes[2:]), ("gld-fmkl", "gld-rs"), strict=True):
        methods = ("moments", "percentiles", "starship", "ml")
        over_sample(row, sample, {each: bl.fit(sample, form, method=each) for each in methods})
        row[0].set_title(form)
    return figure


for draw in (
    ristic_and_kundu_hazards,
    ristic_and_kundu_contours,
    naderi_densities,
    naderi_fits,
    kadkhoda_fits,
):
    draw().savefig(name := f"{draw.__name__}.png")
    print(name)
