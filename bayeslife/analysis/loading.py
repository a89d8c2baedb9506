"""Opening a saved fit or posterior."""

from os import PathLike
from typing import Any

from bayeslife.errors import DataError
from bayeslife.families import catalogue
from bayeslife.frequentist.fitting import Fit
from bayeslife.results import archive


def load(path: str | PathLike, *, family: catalogue.FamilyLike | None = None) -> Any:
    """The `Fit` or `Posterior` that was saved at ``path``.

    Nothing in the file is run as code. So if the model used a family class of your own, pass
    that as ``family``.
    """
    try:
        problem, contents = archive.read(path, None if family is None else catalogue.family(family))
        if "posterior" not in contents.facts:
            return Fit._restore(problem, contents)
        from bayeslife.bayes.posterior import Posterior

        return Posterior._restore(problem, contents)
    except (KeyError, TypeError, IndexError) as error:
        raise DataError(
            f"{path} is damaged: it does not hold a whole result ({error!r})."
        ) from error
