"""Clayton's copula."""

from __future__ import annotations

from bayeslife.families.copulas.copula import CEILING, DEPENDENCE, log_damped, log_exprel
from bayeslife.families.copulas.frailty import Frailty
from bayeslife.families.parameters import NONNEGATIVE, Parameter
from bayeslife.symbolic import xp
from bayeslife.symbolic.expression import Value


class Clayton(Frailty):
    """``C(u, v) = (u ** -θ + v ** -θ - 1) ** (-1 / θ)``: a gamma frailty with variance θ.

    ``Λ(s) = log(1 + θs) / θ``.

    Source: Clayton (1978), "A model for association in bivariate life tables and its application
    in epidemiological studies of familial tendency in chronic disease incidence".
    """

    name = "clayton"
    parameter = Parameter(
        DEPENDENCE,
        NONNEGATIVE,
        spread=2.0,
        ceiling=CEILING,
        meaning="by what share one member's failure raises the other's hazard: 0 if independent",
    )

    def generator(self, cumhazard: Value, theta: Value) -> Value:
        return cumhazard + log_exprel(theta * xp.exp(cumhazard))

    def stretch(self, cumhazard: Value, accrued: Value, theta: Value) -> Value:
        return theta * xp.exp(cumhazard) + self.generator(accrued, theta)

    def cumhazard(self, s: Value, theta: Value) -> Value:
        return log_damped(theta, s)

    def slope(self, s: Value, theta: Value) -> Value:
        return -theta * xp.exp(self.cumhazard(s, theta))

    def rise(self, s: Value, a: Value, theta: Value) -> Value:
        return log_damped(theta, a + self.slope(s, theta))

    def bend(self, s: Value, theta: Value) -> Value:
        return xp.log1p(theta)

    def fall(self, s: Value, a: Value, theta: Value) -> Value:
        return xp.log(theta) + self.rise(s, a, theta)

    def twist(self, s: Value, a: Value, b: Value, theta: Value) -> Value:
        slopes = self.slope(s, theta) + self.slope(xp.logsumexp(s, a, b), theta)
        return log_damped(theta, xp.log(theta) + a + b + slopes)

    def tail_dependence(self, theta: Value) -> tuple[Value, Value]:
        return 0.0, xp.exp(-xp.log(2.0) / theta)
