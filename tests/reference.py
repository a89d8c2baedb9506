"""Every law from its plain construction, in mpmath with enough digits to subtract freely."""

import numpy as np
from mpmath import mp, mpf

mp.dps = 700
STEP = mpf(10) ** -45


def _exact(law):
    name, _, option = law.family.name.partition(":")
    params = {key: mpf(float(value)) for key, value in law.params.items()}
    return name, params | ({"k": int(option[2:])} if option.startswith("k=") else {})


def _baseline(t, p):
    gamma = p.get("gamma", 0)
    return 1 - mp.exp(-p["lam"] * (mp.expm1(gamma * t) / gamma if gamma else t))


def _compounded(name, u, p):
    k = p.get("k")
    series = {
        "negative-binomial": lambda x: (x / (1 - x)) ** k,
        "binomial": lambda x: (1 + x) ** k - 1,
        "geometric": lambda x: x / (1 - x),
        "poisson": mp.expm1,
        "logarithmic": lambda x: -mp.log1p(-x),
    }
    for suffix, a in series.items():
        if name.endswith(suffix):
            theta = p["theta"] or mpf(10) ** -40
            return a(theta * u) / a(theta)
    return u


def _student_cdf(x, nu):
    tail = mp.betainc(nu / 2, 0.5, 0, nu / (nu + x * x), regularized=True) / 2
    return tail if x < 0 else 1 - tail


def _skew_density(name, z, p):
    skewing = _student_cdf(p["lam"] * z, p["nu"]) if name.endswith("-t") else mp.ncdf(p["lam"] * z)
    return 2 * mp.npdf(z) * skewing


def _skew_cdf(name, z, p):
    """The smaller tail by quadrature, over pieces that double in length away from z and 0."""
    side = -1 if z < mp.sign(p["lam"]) / 2 else 1
    with mp.workdps(18):
        finest = 1 / (
            4 + abs(z) * (1 + (0 if name.endswith("-t") else p["lam"] ** 2)) + abs(p["lam"])
        )
        lengths = [finest * 4**i for i in range(14) if finest * 4**i < 12] + [12]
        cuts = {
            z,
            *(z + side * s for s in lengths),
            *(c for s in lengths for c in (-s, 0, s) if side * (c - z) > 0),
        }
        height = _skew_density(name, z, p)
        tail = height * mp.quad(
            lambda x: _skew_density(name, x, p) / height,
            sorted(cuts),
            method="gauss-legendre",
            maxdegree=3,
        )
    return tail if side < 0 else 1 - tail


def _kernel_cdf(name, z, p):
    if "skew-normal" in name:
        return _skew_cdf(name, z, p)
    if "laplace" in name:
        lam, tau = p["lam"], mp.sqrt(1 + p["lam"] ** 2)
        if z < 0:
            return mp.exp((tau + lam) * z) / (2 * tau * (tau + lam))
        return 1 - mp.exp((lam - tau) * z) / (2 * tau * (tau - lam))
    if name == "gamma-normal":
        hazard = -mp.log1p(-mp.ncdf(z)) if z < 0 else -mp.log(mp.ncdf(-z))
        return mp.gammainc(p["alpha"], 0, hazard / p["beta"], regularized=True)
    return mp.ncdf(z)


def _lambda_logit(name, x, p):
    def term(u, shape):
        if name == "gld-rs":
            return u**shape
        return (u**shape - 1) / shape if shape else mp.log(u)

    def quantile(v):
        return (
            p["lam1"]
            + (term(1 / (1 + mp.exp(-v)), p["lam3"]) - term(1 / (1 + mp.exp(v)), p["lam4"]))
            / p["lam2"]
        )

    with mp.workdps(75):
        low, high = mpf(-800), mpf(800)
        for _ in range(240):
            middle = (low + high) / 2
            low, high = (middle, high) if quantile(middle) < x else (low, middle)
    return low


def _score(t, p):
    return (mp.sqrt(t / p["beta"]) - mp.sqrt(p["beta"] / t)) / p["alpha"]


def _spline_cdf(family, x, p):
    first, *inner, last = map(mpf, family.knots)
    height = p["gamma0"] + p["gamma1"] * x
    for j, knot in enumerate(inner, 2):
        share = (last - knot) / (last - first)
        own, early, late = (max(x - k, 0) ** 3 for k in (knot, first, last))
        height += p[f"gamma{j}"] * (own - share * early - (1 - share) * late)
    if family.scale == "hazard":
        return -mp.expm1(-mp.exp(height))
    return 1 / (1 + mp.exp(-height)) if family.scale == "odds" else mp.ncdf(height)


def _standard_cdf(name, family, t, p):
    def weibull(t, suffix=""):
        return -mp.expm1(-((max(t, 0) / p[f"beta{suffix}"]) ** p[f"alpha{suffix}"]))

    if name == "gamma":
        return mp.gammainc(p["alpha"], 0, p["lam"] * t, regularized=True)
    if name == "gen-gamma":
        w, q = (mp.log(t) - p["mu"]) / p["sigma"], p["q"]
        if not q:
            return mp.ncdf(w)
        below = mp.gammainc(q**-2, 0, mp.exp(q * w) / q**2, regularized=True)
        return below if q > 0 else 1 - below
    if name == "makeham":
        return 1 - mp.exp(-p["c"] * t) * (1 - _baseline(t, p))
    if name == "piecewise-exponential":
        ends = [min(t, end) for end in (0, *family.cuts, t)]
        return 1 - mp.exp(-mp.fdot(p.values(), np.diff(ends)))
    if name == "spline":
        return _spline_cdf(family, mp.log(t), p)
    if name == "shifted(weibull)":
        return weibull(t - p["threshold"])
    if name == "mixture(weibull, weibull)":
        return p["share_1"] * weibull(t, "_1") + (1 - p["share_1"]) * weibull(t, "_2")
    if name == "competing(shock=weibull, wear=lognormal)":
        return 1 - (1 - weibull(t, "_shock")) * mp.ncdf(
            (p["mu_wear"] - mp.log(t)) / p["sigma_wear"]
        )
    return None


def cdf(law, t):
    name, p = _exact(law)
    t = mpf(t)
    if (standard := _standard_cdf(name, law.family, t, p)) is not None:
        return standard
    if name.startswith("gld"):
        return 1 / (1 + mp.exp(-_lambda_logit(name, t, p)))
    if name.startswith(("bs-", "birnbaum")):
        return _kernel_cdf(name, _score(t, p), p)
    if name in ("skew-laplace", "gamma-normal", "lognormal"):
        return _kernel_cdf(
            name, ((mp.log(t) if name == "lognormal" else t) - p["mu"]) / p["sigma"], p
        )
    if name in ("weibull", "loglogistic"):
        power = (t / p["beta"]) ** p["alpha"]
        return 1 - mp.exp(-power) if name == "weibull" else power / (1 + power)
    g = _baseline(t, p) ** p.get("alpha", 1)
    return g / (p["theta"] - (p["theta"] - 1) * g) if name == "ge2" else _compounded(name, g, p)


def log_tail(law, t, upper):
    """log S or log F of a classical law, where even these digits could not hold 1 - F."""
    name, p = _exact(law)
    t, sign = mpf(t), -1 if upper else 1
    if name == "lognormal":
        with mp.workdps(120):
            return mp.log(mp.ncdf(sign * (mp.log(t) - p["mu"]) / p["sigma"]))
    if name == "loglogistic":
        return -mp.log1p((t / p["beta"]) ** (-sign * p["alpha"]))
    if name == "weibull":
        cumhazard = (t / p["beta"]) ** p["alpha"]
    else:
        cumhazard = p["lam"] * mp.expm1(p["gamma"] * t) / p["gamma"]
    return -cumhazard if upper else mp.log(-mp.expm1(-cumhazard))


def pdf(law, t):
    name, p = _exact(law)
    t = mpf(t)
    if "skew-normal" in name:
        with mp.workdps(30):
            return (
                _skew_density(name, _score(t, p), p)
                * (t + p["beta"])
                / (2 * p["alpha"] * mp.sqrt(p["beta"]) * t**1.5)
            )
    h = (abs(t) or 1) * mpf(10) ** -25
    return (cdf(law, t + h) - cdf(law, t - h)) / (2 * h)


def copula(name, u, v, theta):
    if not u * v:
        return mpf(0)
    if theta == ("gumbel" in name):
        return u * v
    if "frank" in name:
        return -mp.log1p(mp.expm1(-theta * u) * mp.expm1(-theta * v) / mp.expm1(-theta)) / theta
    if "clayton" in name:
        return (u**-theta + v**-theta - 1) ** (-1 / theta)
    return mp.exp(-(((-mp.log(u)) ** theta + (-mp.log(v)) ** theta) ** (1 / theta)))


def draw_survivals(name, theta, size, rng):
    """From a shared frailty, by Marshall and Olkin's construction."""
    waits = rng.exponential(size=(2, size))
    if "frank" in name:
        frailty = rng.logseries(-np.expm1(-theta), size)
        return -np.log1p(np.expm1(-theta) * np.exp(-waits / frailty)) / theta
    if "clayton" in name:
        return (1 + waits / rng.gamma(1 / theta, size=size)) ** (-1 / theta)
    angle, a = np.pi * rng.random(size), 1 / theta  # Kanter's positive stable law
    frailty = np.sin(a * angle) / np.sin(angle) ** theta
    frailty *= (np.sin((1 - a) * angle) / rng.exponential(size=size)) ** (theta - 1)
    return np.exp(-((waits / frailty) ** a))


def joint_cdf(law, y1, y2):
    name, p = _exact(law)
    if min(y1, y2) <= 0:
        return mpf(0)
    if name.startswith("coupled"):
        u, v = mp.exp(-((y1 / p["beta_1"]) ** p["alpha_1"])), mp.exp(-p["lam_2"] * y2)
        return 1 - u - v + copula(name, u, v, p["dependence"])
    if name.startswith("marshall"):

        def survival(a, b):
            power = p.get("alpha", 1)
            return mp.exp(
                -p["lam1"] * a**power - p["lam2"] * b**power - p["lam3"] * max(a, b) ** power
            )

        return 1 - survival(y1, 0) - survival(0, y2) + survival(y1, y2)

    def shock(a, b):
        g1, g2 = (mpf(1) if y == mp.inf else _baseline(y, p) for y in (a, b))
        return g1 ** p["alpha1"] * g2 ** p["alpha2"] * min(g1, g2) ** p["alpha3"]

    j = shock(y1, y2)
    if name == "bge2":
        return j / (p["theta"] - (p["theta"] - 1) * j)
    if name == "bge2-min":
        m1, m2, theta = shock(y1, mp.inf), shock(mp.inf, y2), p["theta"]
        s1, s2, s = (theta * x / (1 - (1 - theta) * x) for x in (1 - m1, 1 - m2, 1 - m1 - m2 + j))
        return 1 - s1 - s2 + s
    return _compounded(name, j, p)


def box(law, one, two):
    """The probability of two (lower, upper) spans; per unit of time where the ends are equal.

    An exact time is the short span that ends at it, so a survivor at that time counts as later.
    """
    ends, per = [], mpf(1)
    for lower, upper in (one, two):
        lower, upper = mpf(float(lower)), mpf(float(upper))
        ends.append((upper * (1 - STEP) if lower == upper else lower, upper))
        if lower == upper and (one != two or per == 1):
            per *= upper * STEP
    (a1, b1), (a2, b2) = ends
    total = (
        joint_cdf(law, b1, b2)
        - joint_cdf(law, a1, b2)
        - joint_cdf(law, b1, a2)
        + joint_cdf(law, a1, a2)
    )
    return total / per


def log(value):
    return float(mp.log(value))


def draw_pairs(law, size, rng):
    """Pairs made literally: a number of copies, three shocks for each, then maxima or minima."""
    name, exact = _exact(law)
    p = {key: float(value) for key, value in exact.items()}
    if name.startswith("coupled"):
        first, second = -np.log(draw_survivals(name, p["dependence"], size, rng))
        return np.column_stack([p["beta_1"] * first ** (1 / p["alpha_1"]), second / p["lam_2"]])
    if name.startswith("marshall"):
        z = (rng.exponential(size=(size, 3)) / [p["lam1"], p["lam2"], p["lam3"]]) ** (
            1 / p.get("alpha", 1)
        )
        return np.minimum(z[:, :2], z[:, 2:])
    theta, k = p.get("theta"), int(p.get("k", 1))
    counts = {
        "bge2": lambda n: rng.geometric(1 / theta, n),
        "bge2-min": lambda n: rng.geometric(theta, n),
        "bgg-geometric": lambda n: rng.geometric(1 - theta, n),
        "bgg-poisson": lambda n: rng.poisson(theta, n),
        "bgg-logarithmic": lambda n: rng.logseries(theta, n),
        "bgg-binomial": lambda n: rng.binomial(k, theta / (1 + theta), n),
        "bgg-negative-binomial": lambda n: k + rng.negative_binomial(k, 1 - theta, n),
    }.get(name, lambda n: np.ones(n, int))(3 * size)
    counts = counts[counts > 0][:size]
    hazards = (
        -np.log1p(
            -(
                rng.random((counts.sum(), 3))
                ** (1 / np.array([p["alpha1"], p["alpha2"], p["alpha3"]]))
            )
        )
        / p["lam"]
    )
    z = np.log1p(p["gamma"] * hazards) / p["gamma"] if p.get("gamma") else hazards
    extreme = np.minimum if name == "bge2-min" else np.maximum
    return extreme.reduceat(np.maximum(z[:, :2], z[:, 2:]), np.cumsum(counts) - counts)
