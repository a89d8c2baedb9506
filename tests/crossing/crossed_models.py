"""The axes of the crossing, and data simulated for any of its cells. A new feature joins one."""

import zlib
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

import bayeslife as bl
from bayeslife.families.combinators.factors import factor_names, with_factors, with_steps
from bayeslife.laws.causes import draw_causes

UNITS, SLOPE, BACKGROUND = 240, 0.3, 0.04
GROUPS, SPREAD = 30, 0.3
STEP = 1.5
"""When the covariate of units under steps rises by 1."""
BESIDE = ("x", "g", "cluster")
"""The columns that go to the fit, and not into its data."""


class Block(NamedTuple):
    """``own`` is the parameter that takes a formula. All lives are a few time units long."""

    family: object
    truth: dict
    own: str
    fixed: dict | None = None


WEIBULL = {"alpha": 2.0, "beta": 3.0}
TWO = {"alpha_1": 2.0, "beta_1": 2.0, "alpha_2": 2.0, "beta_2": 3.0}
SHOCKS = {"lam1": 0.06, "lam2": 0.08, "lam3": 0.05, "alpha": 1.6}
BLOCKS = {
    "plain": Block(bl.family("weibull"), WEIBULL, "alpha"),
    "defective": Block(bl.family("gompertz"), {"lam": 0.4, "gamma": -0.3}, "gamma"),
    "spline": Block(
        bl.family("spline", knots=[-1.0, 0.7, 1.8]),
        {"gamma0": -1.4, "gamma1": 1.0, "gamma2": -0.1},
        "gamma1",
    ),
    "piecewise": Block(
        bl.family("piecewise-exponential", cuts=[2.0]), {"lam1": 0.2, "lam2": 0.6}, "lam2"
    ),
    "shifted": Block(
        bl.shifted("weibull"), {"alpha": 2.5, "beta": 2.5, "threshold": 1.0}, "threshold"
    ),
    "abrupt": Block(bl.shifted("exponential"), {"lam": 0.5, "threshold": 1.0}, "threshold"),
    "cured": Block(bl.cured("weibull"), {"alpha": 2.0, "beta": 2.0, "cured": 0.3}, "cured"),
    "cured-abrupt": Block(
        bl.cured(bl.shifted("exponential")), {"lam": 1.0, "threshold": 1.0, "cured": 0.3}, "cured"
    ),
    "exponentiated": Block(bl.exponentiated("exponential"), {"alpha": 2.5, "lam": 0.6}, "alpha"),
    "compound": Block(bl.compound("exponential", "geometric"), {"lam": 0.8, "theta": 0.8}, "theta"),
    "mixture": Block(
        bl.mixture("weibull", "weibull"),
        {"alpha_1": 3.0, "beta_1": 1.2, "alpha_2": 5.0, "beta_2": 4.0, "share_1": 0.4},
        "share_1",
    ),
    "competing": Block(
        bl.competing({"a": bl.shifted("exponential"), "b": "weibull"}),
        {"lam_a": 0.3, "threshold_a": 1.4, "alpha_b": 1.5, "beta_b": 5.0},
        "threshold_a",
    ),
    "first-failure": Block(bl.competing(bl.common_shock("weibull", "min")), SHOCKS, "lam3"),
    "common-shock": Block(bl.common_shock("weibull", "min"), SHOCKS, "lam3"),
    "coupled": Block(
        bl.coupled(bl.shifted("exponential"), bl.cured("exponential"), "frank"),
        {"lam_1": 0.6, "threshold_1": 1.0, "lam_2": 0.7, "cured_2": 0.2, "dependence": 3.0},
        "threshold_1",
    ),
    "tied": Block(
        bl.coupled("weibull", "weibull", "clayton"),
        TWO | {"dependence": 1.0},
        "beta_2",
        {"alpha_2": "alpha_1"},
    ),
}
ROWS = (
    "exact", "right-censored", "intervals", "late-entry", "right-truncated", "weighted",
    "background", "exposures", "masked", "by-unit", "clustered", "steps", "repairs",
    "intervals+background", "masked+background",
)  # fmt: skip
PLACES = (
    "none", "time", "hazard", "latency", "own", "time+sd", "own+sd", "hazard+variance", "time_b",
    "hazard_b",
)  # fmt: skip
TERMS = {
    "time+sd": "x + (1 | g)",
    "own+sd": "x + (1 | seen(g))",
    "hazard+variance": "x + frailty(g)",
}
QUANTITIES = (
    "parameters", "survival", "hazard", "quantile", "mean", "rmst", "contrast", "wald", "forecast",
    "new-group", "group-effects", "path", "joint", "states", "extrapolated", "averaged",
)  # fmt: skip


class Cell(NamedTuple):
    block: str
    rows: str
    place: str
    quantity: str

    @property
    def model(self):
        return BLOCKS[self.block]

    @property
    def target(self):
        """That of the formula; for a pair, the second member's factor if it has its own."""
        factors, place = factor_names(self.model.family), self.place.partition("+")[0]
        own = [name for name in (f"{place}_2", place) if name in factors]
        return self.model.own if place == "own" else next(iter(own), None)

    @property
    def spread(self):
        """What measures the groups' effects, if there are any."""
        return self.place.partition("+")[2]

    @property
    def is_costly(self):
        """Whether it searches an irregular likelihood many times over, with an integral in each."""
        family = self.model.family
        if self.rows == "intervals+background" and family.structure.causes:
            return True
        irregular = self.block in ("spline", "mixture") or family.structure.thresholds
        searching = self.quantity not in ("wald", "group-effects") or "intervals" in self.rows
        if self.block == "mixture" or family.dimension == 2 or family.structure.causes:
            searching |= self.rows != "right-censored" and self[:2] != ("first-failure", "masked")
            irregular = True
        return bool(self.spread and irregular and searching)

    @property
    def exists(self):
        """Whether the library offers it, and the data can identify the model."""
        family = self.model.family
        lacking = {
            "exact": family.defective,
            "right-truncated": family.dimension == 2 or family.defective,
            "background": family.dimension == 2,
            "exposures": family.dimension == 2 or family.structure.causes,
            "masked": not family.structure.causes,
            "by-unit": family.dimension == 2,
            "steps": family.dimension == 2 or self.place == "none",
            "repairs": family.dimension == 2,
            "weighted": self.spread,
        }
        running = "right-censored", "intervals", "late-entry", "masked", "by-unit", "steps"
        unanswered = {
            "contrast": self.place == "none",
            "forecast": self.rows not in (*running, "clustered", "repairs"),
            "path": family.dimension == 2 or self.place == "none",
            "states": family.dimension == 2,
            "new-group": not self.spread,
            "group-effects": not self.spread,
        }
        placed = self.place == "none" or self.target
        if (self.block, self.place) == ("spline", "own+sd"):  # A normal effect can make it fall.
            return False
        lacks = any(lacking.get(kind) for kind in self.rows.split("+"))
        return bool(placed) and not (lacks or unanswered.get(self.quantity))


def all_cells():
    cells = (Cell(*each) for each in product(BLOCKS, ROWS, PLACES, QUANTITIES))
    return [cell for cell in cells if cell.exists]


def pairwise(cells, seed=0):
    """Few cells, among which any two values of any two axes meet, if they can."""
    pairs = {
        cells[i]: set(combinations(cells[i], 2)) for i in rng_for(seed).permutation(len(cells))
    }
    left, chosen = set().union(*pairs.values()), []
    while left:  # A cell with groups costs far more, so it is taken only for a pair that needs it.
        plain = [cell for cell in pairs if not cell.spread and pairs[cell] & left]
        chosen.append(max(plain or pairs, key=lambda cell: len(pairs[cell] & left)))
        left -= pairs[chosen[-1]]
    return sorted(chosen, key=cells.index)


def rng_for(*key):
    return np.random.default_rng(zlib.crc32(repr(key).encode()))


def true_values(cell):
    slope = {f"{cell.target}.x": SLOPE} if cell.target else {}
    spread = {f"{cell.target}.g_{cell.spread}": SPREAD} if cell.spread else {}
    return cell.model.truth | slope | spread


def group_effects(cell, size, rng):
    """Each row's group, and its effect in units of the slope."""
    if not cell.spread:
        return {}, 0.0
    g = np.arange(size) % min(GROUPS, size // 8)
    frailties = rng.gamma(1 / SPREAD, SPREAD, GROUPS)
    effects = rng.normal(0, SPREAD, GROUPS) if cell.spread == "sd" else np.log(frailties)
    return {"g": g}, effects[g] / SLOPE


def true_law(cell, x):
    family, truth, target = *cell.model[:2], cell.target
    if target in factor_names(family):
        return with_factors(family, [target])(**truth, **{target: np.exp(SLOPE * x)})
    if target:
        domain = family.parameter(target).domain
        return family(**truth | {target: domain.shifted(truth[target], SLOPE * x)})
    return family(**truth)


def histories(cell, rng):
    """Rows of units that go on after a step in their covariate, or after each repair."""
    recurs = cell.rows == "repairs"
    size = UNITS // 2 if recurs else UNITS
    x, end = rng.uniform(-1, 0, size), rng.uniform(3, 5 if recurs else 9, size)
    groups, effects = group_effects(cell, size, rng)
    unit, entry, parts = np.arange(size), np.zeros(size), []
    while len(unit):
        stepped = bool(parts) and not recurs
        law = true_law(cell, (x + stepped + effects)[unit])
        # On a clock, the first step's damage would have taken this long under the second's stress.
        age = entry * np.exp(SLOPE) if stepped and cell.target == "time" else entry
        if stepped and cell.target == "time_b":
            own = {"step_start_b": STEP, "step_age_b": STEP * np.exp(SLOPE)}
            law = with_steps(law.family, own)(**law.params, **own)
        reached = law.inverse_cumhazard(law.cumhazard(age) + rng.standard_exponential(len(unit)))
        stop = end[unit] if recurs or stepped else STEP
        event = (life := entry + reached - age) < stop
        part = {"id": unit, "entry": entry, "time": np.minimum(life, stop), "event": event}
        part |= {"x": x[unit] + stepped, "count": np.ones(len(unit))}
        if law.family.structure.causes:
            part["cause"] = np.where(event, draw_causes(law, reached, rng), None)
        parts.append(part | {name: column[unit] for name, column in groups.items()})
        going = event if recurs else ~event & (not stepped)
        unit, entry = unit[going], part["time"][going]
    found = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return found | ({"recurs": found["count"]} if recurs else {})


def simulate(cell, seed=0):
    """The columns of the rows, and their covariate ``x``. `observations` makes data of them."""
    rng, rows = rng_for(cell[:3], seed), cell.rows
    if rows == "exposures":
        age, x = np.tile(np.arange(0, 6, 0.25), 2), np.repeat([0.0, 1.0], 24)
        groups, effects = group_effects(cell, len(x), rng)
        exposure = 30 * true_law(cell, x).sf(age) + 1
        deaths = rng.poisson(exposure * true_law(cell, x + effects).hazard(age + 0.125))
        return {"age": age, "deaths": deaths, "exposure": exposure, "x": x} | groups
    if rows in ("steps", "repairs"):
        return histories(cell, rng)
    # A cause within an interval takes an integral, so those rows are few, with counts.
    grouped = "intervals" in rows and bool(cell.model.family.structure.causes)
    x = rng.integers(2, size=UNITS) - 0.5 if grouped else rng.uniform(-1, 1, UNITS)
    groups, effects = group_effects(cell, 32 if grouped else UNITS, rng)
    groups = {name: np.resize(column, UNITS) for name, column in groups.items()}
    life = (law := true_law(cell, x + np.resize(effects, UNITS))).rvs(UNITS, rng)
    found, kept = {"x": x, "count": np.ones(UNITS)} | groups, np.full(UNITS, True)
    if rows == "clustered":
        found["cluster"] = np.arange(UNITS) % GROUPS
    if law.family.structure.causes:
        found["cause"] = draw_causes(law, life, rng).astype(object)
    if "masked" in rows:
        found["cause"][rng.random(UNITS) < 0.3] = None
    lost = np.full(UNITS, False)
    if "background" in rows:
        other = rng.exponential(1 / BACKGROUND, UNITS)
        if "cause" in found:  # A failure that is known to be the background's is censored.
            lost = (other < life) & found["cause"].astype(bool)
        life, found["background"] = np.minimum(life, other), np.full(UNITS, BACKGROUND)
    if rows == "weighted":
        found["weight"] = rng.uniform(1, 3, UNITS)
    if rows == "late-entry":
        found["entry"] = rng.uniform(0, 1.5, life.shape)
        kept = (life > found["entry"]).reshape(UNITS, -1).all(axis=1)
    if rows == "right-truncated":
        found["limit"] = rng.uniform(3, 12, UNITS)
        kept = life <= found["limit"]
    end = np.inf if rows in ("exact", "right-truncated") else rng.uniform(3, 9, life.shape)
    if "intervals" in rows:  # All are inspected at the same times.
        width, end = (1.0, 4.0) if grouped else (0.5, np.ceil(2 * end) / 2)
        life, found["width"] = width * (np.ceil(life / width) - 0.5), np.full(UNITS, width)
    found |= {"time": np.minimum(life, end), "event": life < end}
    if "cause" in found:
        found["event"] &= ~lost
        found["cause"][~found["event"]] = None
    if grouped:
        columns = x, found["time"], found["cause"], *groups.values()
        keys = [f"{row}" for row in zip(*columns, strict=True)]
        _, kept, counts = np.unique(keys, return_index=True, return_counts=True)
        found["count"][kept] = counts
    found = {name: column[kept] for name, column in found.items()}
    return cut_in_two(found | {"id": np.arange(UNITS)})[0] if rows == "by-unit" else found


def observations(columns):
    own = {name: column for name, column in columns.items() if name not in BESIDE}
    if "exposure" in own:
        return bl.Lifetimes.exposures(own["age"], own["deaths"], own["exposure"], width=0.25)
    if own.pop("recurs", None) is not None:
        return bl.Lifetimes.repairs(**{name: own[name] for name in own.keys() - {"count"}})
    time, event, width = own.pop("time"), own.pop("event"), own.pop("width", None)
    if time.ndim == 2:
        own |= (
            dict(zip(("entry1", "entry2"), own.pop("entry").T, strict=True))
            if "entry" in own
            else {}
        )
        return bl.Pairs(*time.T, *event.T, resolution=width, **own)
    if width is None:
        return bl.Lifetimes(time, event, **own)
    lower, upper = (
        np.where(event, time - width / 2, time),
        np.where(event, time + width / 2, np.inf),
    )
    return bl.Lifetimes.intervals(lower, upper, **own)


def cut_in_two(columns):
    """The same information in twice the rows, and whether the log-likelihood is the same too."""
    first, second = dict(columns), dict(columns)
    if "exposure" in columns:  # Poisson counts differ by a constant.
        first |= {"deaths": columns["deaths"] // 2, "exposure": columns["exposure"] / 2}
        second |= {"deaths": columns["deaths"] - first["deaths"], "exposure": first["exposure"]}
    elif columns["time"].ndim == 2 or columns.keys() & {"weight", "limit"}:
        first["count"] = np.arange(len(columns["x"])) % 2
        second["count"] = 1 - first["count"]
    else:
        if "g" in columns:  # Otherwise a second row would be a member that entered late.
            first["id"] = second["id"] = columns.get("id", np.arange(len(columns["g"])))
        entry = columns.get("entry", 0 * columns["time"])
        survived = columns["time"] - columns["event"] * columns.get("width", 0) / 2
        second["entry"] = (entry + survived) / 2
        first |= {"entry": entry, "time": second["entry"], "event": entry < 0}
        first["count"] = columns["count"] * (second["entry"] > entry)
        first["time"] = np.where(first["count"] > 0, first["time"], 1.0)
        if "cause" in first:
            first["cause"] = np.full(len(entry), None)
    return {n: np.concatenate([first[n], second[n]]) for n in first}, "exposure" not in columns
