"""What a `Fit` or a `Posterior` shows when it is printed, or displayed in a notebook."""

from __future__ import annotations

from html import escape
from typing import NamedTuple

import pandas as pd

from bayeslife.environment import printable
from bayeslife.results.centred import note_on_centred_rows, with_centred_rows
from bayeslife.results.formatting import formatted
from bayeslife.results.inference import Inference
from bayeslife.results.ratios import concerns_about_ratios, has_ratios


class Printout(NamedTuple):
    headline: str
    data: str
    tables: list[pd.DataFrame]
    notes: list[str]

    @classmethod
    def of(cls, inference: Inference, parameters: pd.DataFrame, notes: list[str]) -> Printout:
        problem = inference.problem
        tables = [with_centred_rows(parameters, inference)]
        if has_ratios(problem.regression):
            tables.append(inference.ratios())
        on_tables = [*note_on_centred_rows(problem), *concerns_about_ratios(problem.regression)]
        return cls(
            inference.headline(),
            problem.data.describe() if inference.has_data else "no data",
            [formatted(table) for table in tables if len(table)],
            list(dict.fromkeys([*on_tables, *notes])),
        )

    def as_text(self) -> str:
        tables = (table.to_string() for table in self.tables)
        return printable("\n".join([self.headline, self.data, *tables, *self.notes]))

    def as_html(self) -> str:
        heading = f"<p><b>{escape(self.headline)}</b><br>{escape(self.data)}</p>"
        notes = "".join(f"<p>{escape(note)}</p>" for note in self.notes)
        return heading + "".join(table.to_html() for table in self.tables) + notes
