"""Each group's own effect, as a question."""

from __future__ import annotations

import numpy as np
import pandas as pd

from bayeslife.likelihood.groups import Group
from bayeslife.results.questions import Question, Values


def effects_of(group: Group) -> Question:
    """A cell for each level, on the scale on which users read the effect."""

    def compute(centred: Values, cells: np.ndarray, strict: bool) -> np.ndarray:
        effects = np.asarray(centred[group.effects])
        return group.law.reported(effects.reshape(*effects.shape[:-2], -1)[..., cells])

    labels = pd.Index(group.levels, name="level")
    return Question(compute, labels, group.law.domain, averaged=True, groups="one")
