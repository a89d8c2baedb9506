"""Multi-state models, against R, differential equations, quadrature and closed forms."""

import numpy as np
import pandas as pd
import pytest
from histories import illness_model, illness_rows
from numpy.testing import assert_allclose
from scipy import integrate, linalg, optimize, stats

import bayeslife as bl
from bayeslife.data.nonparametric import state_probabilities

pytestmark = pytest.mark.filterwarnings("error::bayeslife.FitWarning")
CLOCKS = ["forward", "reset"]
R = {  # The log-likelihood, the probabilities at 60 and 240 by state, and the stays by 240.
    ("forward", None): (-6534.016224, [0.61509877, 0.18372022, 0.014947196, 0.0082894527],
        [110.35956, 2.8383145, 126.80212]),
    ("reset", None): (-6526.038807, [0.61509877, 0.18372022, 0.014105449, 0.0090589997],
        [110.35956, 2.8550993, 126.78534]),
    ("forward", "sex"): (-6528.504275, [0.58792504, 0.15767885, 0.013823708, 0.0068972168],
        [103.89703, 2.535703, 133.56727]),
    ("reset", "sex"): (-6520.513309, [0.58792504, 0.15767885, 0.012958423, 0.0074694095],
        [103.89703, 2.5258154, 133.57716]),
}  # fmt: skip


def weibull(alpha, beta):
    return bl.family("weibull")(alpha=alpha, beta=beta)


def exponential(lam):
    return bl.family("exponential")(lam=lam)


def shares(model, quantity, at, **options):
    found = model.predict(quantity, at, interval="wald", **options)["estimate"]
    return found.to_numpy().reshape(len(model.states), -1)


@pytest.mark.parametrize(("clock", "formula"), R)
def test_the_illness_death_model_of_r(clock, formula):
    model, (loglik, occupancy, stays) = illness_model(clock, formula), R[clock, formula]
    unit = {"covariates": {"sex": "M"}} if formula else {}
    assert model.loglik == pytest.approx(loglik, abs=1e-4)
    assert model.states == ["well", "ill", "dead"]
    found = shares(model, "occupancy", [60, 240], **unit)
    assert_allclose(found[:2].ravel(), occupancy, rtol=1e-5)
    assert_allclose(found.sum(axis=0), 1, rtol=1e-14)
    assert_allclose(shares(model, "stay", 240, **unit).ravel(), stays, rtol=1e-5)


LAWS = {
    "infinite at 0": [weibull(0.2, 30), weibull(0.5, 4), weibull(0.3, 1)],
    "narrow": [weibull(40, 2), weibull(30, 2.1), weibull(25, 2.2)],
    "a short stay": [weibull(1.5, 2), exponential(0.1), weibull(1.2, 1e-3)],
    "rare": [exponential(1e-9), weibull(2, 5), exponential(1e-3)],
    "jumps": [
        bl.family("piecewise-exponential", cuts=[0.7, 2.2])(lam1=0.1, lam2=2, lam3=0.01),
        bl.shifted("exponential")(lam=0.8, threshold=1.3),
        bl.cured("lognormal")(mu=0, sigma=0.7, cured=0.4),
    ],
}


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("laws", LAWS.values(), ids=LAWS)
def test_hard_hazards_against_quadrature(clock, laws):
    onset, death, later = laws
    model = bl.multistate(dict(zip([(0, 1), (0, 2), (1, 2)], laws, strict=True)), clock)

    def ill(t):
        def density(u):
            stays = later.logsf(t - u) if clock == "reset" else later.logsf(t) - later.logsf(u)
            return np.exp(onset.logpdf(u) + death.logsf(u) + stays)

        cuts = np.unique(np.clip([0, 0.7, 1.3, 1.9, 2.2, t - 0.02, t], 0, t))
        return integrate.tanhsinh(density, cuts[:-1], cuts[1:], rtol=1e-9).integral.sum()

    times = np.array([1e-4, 1.0, 2.1, 3.0])
    found = shares(model, "occupancy", times)
    assert_allclose(found[0], onset.sf(times) * death.sf(times), rtol=1e-6, atol=1e-15)
    assert_allclose(found[1], list(map(ill, times)), rtol=1e-4, atol=1e-12)
    assert_allclose(shares(model, "stay", times).sum(axis=0), times, rtol=1e-13)


def test_cycles_and_a_later_start_against_the_differential_equations():
    laws = {(0, 1): weibull(1.6, 2), (1, 0): weibull(0.7, 0.3), (1, 2): weibull(2.5, 4)}
    laws |= {(2, 1): exponential(0.5), (2, 3): bl.family("gompertz")(lam=0.1, gamma=0.4)}

    def slopes(t, y):
        rates = np.zeros((4, 4))
        for key, law in laws.items():
            rates[key] = law.hazard(t)
        return np.append(y[:4] @ (rates - np.diag(rates.sum(axis=1))), y[:4])

    times = [0.6, 2.0, 9.0]
    truth = integrate.solve_ivp(
        slopes, (0.5, 9), np.eye(8)[1], "DOP853", times, rtol=1e-9, atol=1e-13
    ).y
    model = bl.multistate(laws)
    found = [shares(model, x, times, initial=1, start=0.5) for x in ("occupancy", "stay")]
    assert_allclose(np.vstack(found), truth, rtol=2e-5)


@pytest.mark.parametrize("time", [1e-3, 50.0, 1e5])
def test_a_stiff_repairable_pair_keeps_its_small_probabilities(time):
    rates = {(2, 1): 2e-5, (1, 2): 0.5, (1, 0): 1e-5, (0, 1): 0.5}
    generator = np.zeros((3, 3))
    for (a, b), rate in rates.items():
        generator[2 - a, 2 - b] = rate
    truth = linalg.expm((generator - np.diag(generator.sum(axis=1))) * time)[0]
    model = bl.multistate({key: exponential(rate) for key, rate in rates.items()})
    assert_allclose(shares(model, "occupancy", time).ravel(), truth, rtol=1e-6)


def test_a_chain_of_gamma_stays_on_the_reset_clock():
    shapes, times = np.array([0.5, 2.0, 0.8, 3.0]), np.array([0.3, 4.0, 20.0])
    laws = {(i, i + 1): bl.family("gamma")(alpha=x, lam=1) for i, x in enumerate(shapes)}
    passed = np.vstack([np.ones(3), stats.gamma.cdf(times, shapes.cumsum()[:, None]), np.zeros(3)])
    model = bl.multistate(laws, "reset")
    assert_allclose(shares(model, "occupancy", times), -np.diff(passed, axis=0), 1e-3, 1e-7)
    assert_allclose(shares(model, "stay", 200)[:4].ravel(), shapes, rtol=1e-5)


def test_a_sum_of_sharp_stays_is_sharp_where_none_of_them_is():
    laws = {(i, i + 1): bl.family("gamma")(alpha=100 + i, lam=1) for i in range(6)}
    shares = [0.01, 0.16, 0.5, 0.99]
    found = bl.multistate(laws, "reset").predict("occupancy", stats.gamma.ppf(shares, 615), state=6)
    assert_allclose(found["estimate"], shares, atol=1e-5)


def test_times_between_events_in_a_cycle_are_noticed():
    fits = {(0, 1): bl.fit([3, 5, 9], "weibull"), (1, 0): bl.fit([1, 2], "exponential")}
    with pytest.warns(bl.FitWarning, match="0 to 1.*does not renew"):
        bl.multistate(fits)


def test_the_state_in_which_most_units_start_is_first():
    rows = {"id": [1, 1, 2, 3], "from": [*"baab"], "to": [*"abba"], "status": 1}
    rows = pd.DataFrame(rows | {"Tstart": [0, 2, 0, 0], "Tstop": [2, 3, 4, 5]})
    assert (
        list(bl.transitions(rows))
        == list(bl.transitions(rows.sort_values("from")))
        == [("b", "a"), ("a", "b")]
    )


def test_the_plot_starts_at_the_first_entry():
    fit = bl.fit(bl.Lifetimes([53, 55, 59], entry=50), "exponential")
    assert bl.plot.occupancy(bl.multistate({(0, 1): fit})).get_xlim() == (50, 59)


def test_the_reset_clock_counts_from_the_entry():
    model = illness_model("reset")
    later, well = model.results["ill", "dead"].law, model.results["well", "ill"].law

    def staying(state, **origin):
        return model.predict("occupancy", 70, state=state, start=60, **origin)["estimate"].item()

    assert staying("ill", initial="ill") == pytest.approx(later.sf(10))
    assert staying("ill", initial="ill", entered=40) == pytest.approx(later.sf(30) / later.sf(20))
    both = well.sf([70, 60]) * model.results["well", "dead"].law.sf([70, 60])
    assert staying("well") == pytest.approx(both[0] / both[1])


@pytest.mark.parametrize("interval", ["profile", "wald"])
def test_one_transition_answers_as_its_fit_does(interval):
    fit = illness_model("forward", "sex").results["well", "dead"]
    model, men, women = bl.multistate({("a", "b"): fit}), {"sex": ["M", "F", "M"]}, {"sex": "F"}
    for options in ({"covariates": men}, {"covariates": men, "average": True}):
        found = model.predict("occupancy", [10, 300], state="a", interval=interval, **options)
        wanted = fit.predict("survival", [10, 300], interval=interval, **options)
        assert_allclose(found, wanted, rtol=1e-5)
        assert found.index.equals(wanted.index)
    sides = {"covariates": men, "versus": women, "interval": interval}
    found = model.contrast("stay", [50, 200], state="a", **sides)
    assert_allclose(found, fit.contrast("rmst", [50, 200], **sides), rtol=1e-4, atol=1e-6)


@pytest.mark.parametrize("clock", CLOCKS)
def test_the_bounds_are_those_of_the_summed_likelihood(clock):
    first, second = np.array([1.0, 2, 4, 5, 9]), np.array([0.5, 1, 4])
    fits = {(0, 1): bl.fit(first, "exponential"), (1, 2): bl.fit(second, "exponential")}
    found = bl.multistate(fits, clock).predict("occupancy", [1, 3], state=1)

    def spare(x):
        logliks = (
            len(t) * own - np.exp(own) * t.sum() for own, t in zip(x, (first, second), strict=True)
        )
        return sum(logliks) - sum(fit.loglik for fit in fits.values()) + stats.chi2.ppf(0.95, 1) / 2

    def ill(x, sign):
        a, b = np.exp(x)
        return sign * a * (np.exp(-3 * a) - np.exp(-3 * b)) / (b - a)

    for sign, side in ((1, "lower"), (-1, "upper")):
        inside = {"type": "ineq", "fun": spare}
        best = optimize.minimize(ill, [-1.4, -0.6], sign, constraints=inside, tol=1e-12)
        assert found.loc[3, side] == pytest.approx(sign * best.fun, rel=1e-4)


@pytest.mark.parametrize("clock", CLOCKS)
def test_units_and_order_do_not_matter(clock):
    rows = illness_rows().sample(frac=1, random_state=0)
    rows[["Tstart", "Tstop"]] *= 1e6
    fits = {key: bl.fit(data, "weibull") for key, data in bl.transitions(rows, clock).items()}
    found = bl.multistate(fits, clock).predict("stay", [0, 6e7], state=["well", "ill"])
    wanted = illness_model(clock).predict("stay", [0, 60], state=["ill", "well"])
    assert_allclose(found, 1e6 * wanted, rtol=1e-5)


def test_posteriors_give_shares_that_sum_to_one():
    parts = bl.transitions(illness_rows())
    drawn = {
        key: bl.sample(x, "weibull", random_seed=1, progressbar=False) for key, x in parts.items()
    }
    found = bl.multistate(drawn).predict("occupancy", [60, 240])
    assert_allclose(found["estimate"].groupby("time").sum(), 1)
    assert_allclose(found, illness_model("forward").predict("occupancy", [60, 240]), rtol=0.08)


def test_the_two_layouts_of_rows_agree():
    rows = illness_rows()
    by_stay = rows.sort_values("status").drop_duplicates(["id", "from"], keep="last").sort_index()
    by_stay = by_stay.assign(to=by_stay.to.where(by_stay.status))
    wanted, found = bl.transitions(rows), bl.transitions(by_stay.sort_values("id"))
    assert [x.failures.sum() for x in wanted.values()] == [860, 115, 103]
    assert all(found[key].same_as(data) for key, data in wanted.items())


def test_a_stay_in_two_rows_keeps_its_clock_and_codes_get_names():
    rows = {"id": 7, "from": [1, 2, 2], "to": [2, 3, 3], "status": [1, 0, 1]}
    rows = pd.DataFrame(rows | {"Tstart": [0, 4, 6], "Tstop": [4, 6, 9]})
    data = bl.transitions(rows, "reset", states={1: "a", 2: "b", 3: "c"})["b", "c"]
    assert (data.entry.tolist(), data.time.tolist(), data.units) == ([0, 2], [2, 5], 1)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"Tstart": [0, 0, 3]}, "unit 7 overlap"),
        ({"status": [1, 1, 1]}, "unit 7 make two transitions"),
        ({"from": [1, 1, 4]}, "another state"),
        ({"to": [2, 2, 3]}, "repeated"),
        ({"to": [2, 3, None]}, "no 'to'"),
        ({"Tstop": [4, 4, 3]}, "before 'Tstart'"),
    ],
)
def test_rows_that_make_no_history_are_refused(change, said):
    rows = {"id": 7, "from": [1, 1, 2], "to": [2, 3, 3], "status": [1, 0, 1]}
    rows |= {"Tstart": [0, 0, 4], "Tstop": [4, 4, 9]}
    with pytest.raises(bl.DataError, match=said):
        bl.transitions(pd.DataFrame(rows | change))


@pytest.mark.parametrize(("clock", "other"), [CLOCKS, CLOCKS[::-1]])
def test_data_on_the_other_clock_are_noticed(clock, other):
    with pytest.warns(bl.FitWarning, match=f"ill to dead.*clock='{other}'"):
        bl.multistate(illness_model(other).results, clock)


def test_bad_questions_are_refused():
    model, law = illness_model("forward"), exponential(1)
    for options, said in [
        ({"state": "il"}, "Did you mean 'ill'"),
        ({"start": 20}, "from start=20"),
        ({"entered": 0}, "forward clock"),
        ({"initial": "dead"}, "No unit leaves"),
        ({"covariates": {"sex": "M"}}, "without covariates"),
    ]:
        with pytest.raises(ValueError, match=said):
            model.predict("occupancy", 10, **options)
    with pytest.raises(ValueError, match="is a cycle"):
        bl.multistate({(0, 1): law, (1, 0): law}, "reset")


def test_aalen_johansen_without_censoring_counts_the_units():
    rng = np.random.default_rng(0)
    onset, death, stay = rng.exponential(1, (3, 200))
    left, ill = np.minimum(onset, death), onset < death
    data = {(0, 1): bl.Lifetimes(left, ill), (0, 2): bl.Lifetimes(left, ~ill)}
    data[1, 2] = bl.Lifetimes((onset + stay)[ill], entry=onset[ill])
    times, found = state_probabilities(data, [0, 1, 2], 0, 0.0)
    t = times[:, None]
    assert_allclose(found[1], (ill & (onset <= t) & (t < onset + stay)).mean(axis=1), atol=1e-12)


@pytest.mark.parametrize("clock", CLOCKS)
def test_the_plot_stacks_the_states_under_the_datas_curve(clock):
    data = bl.transitions(illness_rows()) if clock == "reset" else None
    ax = bl.plot.occupancy(illness_model(clock), data=data)
    assert [x.get_text() for x in ax.get_legend().get_texts()] == [
        "well", "ill", "dead", "Aalen–Johansen",
    ]  # fmt: skip
    times, well = ax.lines[0].get_data()
    assert well[np.searchsorted(times, 60, "right") - 1] == pytest.approx(0.6455, abs=1e-3)
    edge = ax.collections[0].get_paths()[0].vertices
    assert edge[np.abs(edge[:, 0] - 60) < 3, 1].max() == pytest.approx(0.615, abs=0.02)
