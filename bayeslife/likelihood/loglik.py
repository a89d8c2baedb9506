"""The log-likelihood of one law."""

from __future__ import annotations

import numpy as np

from bayeslife.data.conversion import Data
from bayeslife.laws.law import BaseLaw
from bayeslife.likelihood.problem import Problem


def loglik(law: BaseLaw, data: Data) -> np.ndarray:
    """The total log-likelihood of data under a law.

    Parameters
    ----------
    law
        A family with values, such as ``fit.law``.
    data
        One column of times, two columns of pairs, `Lifetimes` or `Pairs`.

    Returns
    -------
    ndarray
        A number; or an array, if the law's parameters are.

    Examples
    --------
    >>> import bayeslife as bl
    >>> law = bl.family("exponential")(lam=1)
    >>> float(bl.loglik(law, bl.Lifetimes([1, 2], [1, 0])))
    -3.0
    """
    if not isinstance(law, BaseLaw):
        raise TypeError(
            "loglik needs a law, such as family('weibull')(alpha=2, beta=1) or fit.law."
        )
    problem = Problem(data, law.family, adapt=False)
    problem.effort = 0  # One evaluation.
    return problem.total(law.params)
