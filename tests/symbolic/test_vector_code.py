"""The vector backend: its own elementary functions, its loops, its shapes and its cache."""

import subprocess
import sys
from itertools import product

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from bayeslife import xp
from bayeslife.symbolic import special
from bayeslife.symbolic.backends import kernels, machine, simd_math, speculation
from bayeslife.symbolic.backends.sums import AtPoints, Memory, RowSum, blank_table, pad
from bayeslife.symbolic.expression import scale
from bayeslife.symbolic.program import Program, unpacked, with_derivatives
from bayeslife.symbolic.staging import staged

RNG = np.random.default_rng(0)
EDGES = [0, np.inf, -np.inf, np.nan, 1, -1, 709.78, 710.4, -710.4, 1.7e308, -1.7e308, 5e-324]
SIZES = np.exp(RNG.uniform(-745, 709, 300))
POINTS = np.r_[RNG.normal(0, 2, 300), RNG.uniform(-40, 40, 200), RNG.uniform(-750, 750, 200)]
EXACT = {
    "exp": mp.exp,
    "expm1": mp.expm1,
    "log": mp.log,
    "log1p": mp.log1p,
    "log1mexp": lambda x: mp.log(-mp.expm1(x)) if x > -1 else mp.log1p(-mp.exp(x)),
    "sinh": mp.sinh,
    "asinh": mp.asinh,
    "erfc": mp.erfc,
    "normal_logcdf": lambda z: mp.log(mp.ncdf(z)) if z < 0 else mp.log1p(-mp.ncdf(-z)),
    "normal_rate": lambda z: mp.npdf(z) / mp.ncdf(z) if z > -1e9 else -z,
}


def function_of(name):
    return getattr(xp, name, None) or getattr(special, name)


def native(function, *arrays):
    arrays = [np.asarray(array, float) for array in arrays]
    shape = np.broadcast_shapes(*map(np.shape, arrays))
    return kernels.run(Program.record(function, len(arrays)), arrays, shape)


@pytest.mark.parametrize("name", simd_math.SPELLINGS)
def test_each_function_is_right_over_all_doubles(name):
    function, x = function_of(name), np.r_[EDGES, POINTS, SIZES, -SIZES]
    [ours], theirs = native(function, x), function(x)
    assert_allclose(ours, theirs, rtol=1e-12, atol=1e-307)
    inside = np.isfinite(theirs) & (np.abs(theirs) > 1e-300) & (np.abs(x) < 1e100)
    with mp.workdps(40):
        exact = np.array([float(EXACT[name](mp.mpf(value))) for value in x[inside]])
    # Far up, the normal tail is as sensitive as the square of its argument is large.
    sensitivity = 1 + np.maximum(x[inside], 0) ** 2 * name.startswith("normal")
    assert (np.abs(ours[inside] / exact - 1) / sensitivity).max() < 3e-15


@pytest.mark.parametrize("name", simd_math.SPELLINGS)
def test_a_rare_value_changes_no_other_row(name):
    # Without one the loop assumes the usual case; with one it starts that block again, with care.
    function, usual = function_of(name), RNG.uniform(0.1, 5, 2000)
    usual *= -1 if name == "log1mexp" else 1
    [hasty] = native(function, usual)
    assert_allclose(hasty, function(usual), rtol=1e-13)
    for edge, row in product(EDGES, [0, 1100, 1999]):
        x = np.where(np.arange(2000) == row, edge, usual)
        [careful] = native(function, x)
        assert_allclose(careful[row], function(x)[row], rtol=1e-12, atol=1e-307)
        assert_allclose(np.delete(careful, row), np.delete(hasty, row), rtol=1e-15)


@pytest.mark.parametrize("rare", [0.0, -1.0, 1e-310, 1e300, np.inf])
@pytest.mark.parametrize("row", [0, 700, 1499])
def test_a_sum_keeps_its_guards(rare, row):
    def term(weight, t, k):
        guarded = xp.where(t > 0, scale(k, xp.log(t)), -3.0)
        return weight * guarded, weight * scale(xp.exp(-t), t), xp.where(t < 1e9, weight, -np.inf)

    table = blank_table(2, 1500)
    table[:, :1500] = 1 + RNG.random((2, 1500))
    table[1, row] = rare
    pad(table, 1500)
    body = Program.record(term, 3)
    totals = AtPoints(Program.record(RowSum(body, 0).totals, 1), 0)
    for k in (0.0, 2.0):
        expected = np.sum(body.evaluate(*table[:, :1500], k), axis=1)
        ours = totals(Memory([], [table]), np.array([k]))
        # The padding has no weight, which cannot cancel an infinite last row.
        known = np.isfinite(expected) | (row < 1499)
        assert_allclose(ours[known], expected[known], rtol=1e-13)


def test_loops_end_row_by_row_and_libm_has_the_rest():
    def formula(x, shape):
        root = xp.when(x > 1, lambda y: xp.solve(lambda r: r**3 + r - y, 0.0), x, other=-1.0)
        return root, xp.gamma_logsf(x, shape), xp.student_logcdf(-x, shape), xp.lgamma(x), xp.erf(x)

    x, shape = np.exp(RNG.normal(0, 3, 77)), np.array([[0.3], [4.0]])
    for ours, theirs in zip(native(formula, x, shape), formula(x, shape), strict=True):
        assert_allclose(ours, np.broadcast_to(theirs, ours.shape), rtol=1e-10)


@pytest.mark.parametrize(
    "shapes",
    [
        [(1,), ()],
        [(3,), (2, 1)],
        [(33,), ()],
        [(5, 1), (41,)],
        [(2, 1, 40), (3, 1)],
        [(50, 2), (2,)],
    ],
    ids=str,
)
@pytest.mark.parametrize("work", [1, 1e30], ids=["threads", "alone"])
def test_any_shapes(shapes, work, monkeypatch):
    monkeypatch.setattr(kernels, "_SHARED_WORK", work)
    a, b = (RNG.normal(size=(*shape, 2))[..., 0] for shape in shapes)
    difference, same, constant = native(lambda a, b: (a - b, a, 2.0), a, b)
    assert_array_equal(difference, a - b)
    assert_array_equal(same, np.broadcast_to(a, same.shape))
    assert (constant == 2).all()


@pytest.mark.parametrize("rows", [1, 8, 1025, 3000])
def test_sums_of_any_length(rows):
    table = blank_table(2, rows)
    table[:, :rows] = weights, x = RNG.random((2, rows))
    pad(table, rows)
    body = Program.record(lambda weight, x, k: weight * xp.exp(k * x), 3)
    program = Program.record(lambda base, k: base + RowSum(body, 0).totals(k)[0], 2)
    k = np.array([[0.5], [-2.0]])
    totals = AtPoints(program, 1)(Memory([10.0], [table]), k)
    assert_allclose(totals[:, 0], 10 + np.exp(k * x) @ weights, rtol=1e-14)


def test_second_derivatives():
    program = with_derivatives(Program.record(lambda x, y: x**3 * xp.log(y), 2), (0, 1), 2)
    value, gradient, hessian = unpacked(np.array(program.evaluate(2.0, np.e)), 2)
    assert_allclose([value, *gradient], [8, 12, 8 / np.e])
    assert_allclose(hessian, [[12, 12 / np.e], [12 / np.e, -8 / np.e**2]])


def test_logarithms_leave_the_rows_only_where_signs_allow():
    program = Program.record(lambda t, offset, scale: xp.log(t / xp.exp(offset) / scale), 3)
    preparation, rest = staged(program, data=[0], by_row=[1], signless=[2])
    assert [operation.name for operation, _ in preparation.steps] == ["log"]
    assert "exp" not in [operation.name for operation, _ in rest.steps]
    assert rest.evaluate(*preparation.evaluate(6.0), 800.0, 2.0) == [pytest.approx(np.log(3) - 800)]
    preparation, rest = staged(program, data=[0], by_row=[1], signless=[])
    assert rest.evaluate(*preparation.evaluate(-6.0), 0.0, -2.0) == [pytest.approx(np.log(3))]


def test_the_cache_is_used_and_survives_damage(tmp_path, monkeypatch):
    monkeypatch.setenv("BAYESLIFE_CACHE_DIR", str(tmp_path))
    written = []

    def answer():
        def source():
            written.append(True)
            return "define i64 @kernel() { ret i64 42 }"

        return machine.Function("a test", source, 0).call()

    assert (answer(), answer(), len(written)) == (42, 42, 1)
    [file] = tmp_path.iterdir()
    file.write_bytes(file.read_bytes()[:-9])
    assert (answer(), answer(), len(written)) == (42, 42, 2)
    monkeypatch.setenv("BAYESLIFE_CACHE_DIR", str(file / "not a folder"))
    assert answer() == 42


def test_a_small_fit_loads_no_compiler_and_a_large_one_no_pymc():
    code = """if True:
        import sys, bayeslife as bl
        assert not {"scipy.stats", "scipy.optimize", "rich"} & set(sys.modules)
        law = bl.family("weibull")(alpha=2, beta=1)
        bl.fit(law.rvs(1000, 1), "weibull").summary()
        assert "llvmlite" not in sys.modules
        bl.fit(law.rvs(5000, 1), "weibull")
        assert "llvmlite" in sys.modules and not {"pymc", "pytensor", "numba"} & set(sys.modules)
    """
    subprocess.run([sys.executable, "-c", code], check=True)


def test_on_the_plainest_processor(monkeypatch):
    machine._toolchain()
    monkeypatch.setattr(machine, "_processor", lambda: ("generic", ""))
    monkeypatch.setattr(machine, "_kept", lambda _: None)
    monkeypatch.setattr(machine, "_keep", lambda *_: None)
    monkeypatch.setattr(speculation, "lanes", lambda: 4)
    monkeypatch.setattr(kernels, "elementwise", kernels.elementwise.__wrapped__)
    for name in simd_math.SPELLINGS:
        [ours] = native(function := function_of(name), POINTS)
        assert_allclose(ours, function(POINTS), rtol=1e-12, atol=1e-307)
