"""Frank's copula."""

from __future__ import annotations

from bayeslife.families.copulas.copula import (
    CEILING,
    DEPENDENCE,
    Copula,
    Side,
    log_damped,
    log_exprel,
)
from bayeslife.families.parameters import WIDE, Parameter
from bayeslife.probability.tails import Tails
from bayeslife.symbolic import xp
from bayeslife.symbolic.expression import Value


class Frank(Copula):
    """``C(u, v) = -log(1 + (exp(-θu) - 1) * (exp(-θv) - 1) / (exp(-θ) - 1)) / θ``.

    With ``G(x) = (1 - exp(-θx)) / θ`` and ``E(u, v) = exp(-θu) G(v) + exp(-θv) G(1 - v)``, a box
    has ``log(1 + |θ| R) / |θ|``, where ``R = G(1) ΔG(u) ΔG(v) / (E E)``. The two E are at opposite
    corners: those on the rising diagonal if θ is positive.

    Source: Frank (1979), "On the simultaneous associativity of F(x, y) and x + y - F(x, y)".
    """

    name = "frank"
    parameter = Parameter(
        DEPENDENCE,
        WIDE,
        spread=2.0,
        ceiling=CEILING,
        meaning="how closely the lives go together: 0 if independent, and negative if opposed",
    )

    def log_box(self, one: Side, two: Side, theta: Value) -> Value:
        def log_g(log_x: Value) -> Value:
            return log_x + log_exprel(-theta * xp.exp(log_x))

        def log_e(u: Value, v: Tails | None, at_open_end: Value) -> Value:
            if v is None:
                return at_open_end + log_g(0.0)
            return xp.logaddexp(
                log_g(v.logsf) - theta * u, log_g(v.logcdf) - theta * xp.exp(v.logsf)
            )

        def survivals(side: Side) -> tuple[Value, Value]:
            least = 0.0 if side.end is None else xp.exp(side.end.logsf)
            return least, 1.0 if side.start is None else xp.exp(side.start.logsf)

        def log_rise(side: Side) -> Value:
            width = side.log_mass if side.exact else log_g(side.log_mass)
            return width - theta * survivals(side)[0]

        (least, most), opposed = survivals(one), theta < 0
        low, high = xp.where(opposed, most, least), xp.where(opposed, least, most)
        corners = log_e(low, two.end, 0.0) + log_e(high, two.start, -theta * high)
        log_r = log_g(0.0) + log_rise(one) + log_rise(two) - corners
        if one.exact or two.exact:
            return log_r
        return log_damped(xp.where(opposed, -theta, theta), log_r)

    def tail_dependence(self, theta: Value) -> tuple[Value, Value]:
        return 0.0, 0.0
