"""A check's scores, pooled, as a table and in words."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from omadre._cli.check.studies import OURS

_TIE = 0.02  # Errors within this share of each other count as level.
_SLACK = 0.05  # By how much coverage may miss its level before that is said.
_FEW_CELLS = 200


@dataclass(frozen=True)
class Findings:
    """Root mean squared errors by model and region, and by lead; omadre's intervals by region."""

    rmse: xr.DataArray
    by_lead: xr.DataArray | None
    coverage: xr.DataArray
    width: xr.DataArray
    count: xr.DataArray
    overall: xr.Dataset

    @classmethod
    def of(cls, result: xr.Dataset, units: str | None) -> "Findings":
        """The first region is the whole."""
        scores = result[["mse", "coverage", "width"]].squeeze("interval")
        count = result["count"]

        def pooled(*kept: str) -> xr.Dataset:
            others = [dim for dim in count.dims if dim not in ("model", *kept)]
            return scores.weighted(count).mean(others).assign(count=count.sum(others))

        regional = pooled("region")
        if not regional["count"].any():
            raise ValueError("there are too few observed cells to score any; check longer data")
        regional = regional.isel(region=regional["count"].any("model"))
        ours, by_lead = regional.sel(model=OURS), None
        if result.sizes.get("lead", 1) > 1:
            by_lead = pooled("region", "lead")["mse"].isel(region=0, drop=True) ** 0.5
        rmse = (regional["mse"] ** 0.5).drop_attrs().assign_attrs({"units": units} if units else {})
        return cls(
            rmse, by_lead, ours["coverage"], ours["width"], ours["count"], regional.isel(region=0)
        )

    @property
    def winner(self) -> str:
        return str(self.overall["mse"].idxmin("model").item())

    def table(self) -> pd.DataFrame:
        errors = self.rmse.transpose("region", "model").to_pandas()
        columns = {"coverage": self.coverage, "width": self.width, "cells": self.count}
        return pd.DataFrame(errors).assign(**{name: x.values for name, x in columns.items()})

    def verdict(self) -> str:
        errors = self.overall["mse"].to_series() ** 0.5
        ours, rival = errors[OURS], errors.drop(OURS).idxmin()
        if (theirs := errors[rival]) < (1 - _TIE) * ours:
            return (
                f"A plain answer wins: the error of {rival} is {1 - theirs / ours:.0%} below "
                "omadre's. Prefer it on these data."
            )
        if ours < (1 - _TIE) * theirs:
            return (
                f"omadre wins: its error is {1 - ours / theirs:.0%} below that of the best plain "
                f"answer, {rival}."
            )
        if theirs < ours:
            return f"A plain answer wins narrowly: {rival} is within {_TIE:.0%} of omadre."
        return f"omadre is no more than {_TIE:.0%} better than a plain answer, {rival}."

    def remarks(self) -> list[str]:
        errors, lines = self.rmse.transpose("region", "model").to_pandas().iloc[1:], []
        plain = errors.drop(columns=OURS)
        lost = plain[plain.min(axis=1) < (1 - _TIE) * errors[OURS]]
        for rival, regions in lost.groupby(lost.idxmin(axis=1)).groups.items():
            lines.append(f"Better than omadre in {'; '.join(map(str, regions))}: {rival}.")
        if (count := self.count.values[0]) < _FEW_CELLS:
            lines.append(f"Only {count} cells were scored, so chance may have decided.")
        held, nominal = self.coverage.values[0], self.coverage["interval"].item()
        if not np.isnan(held):
            chance = 2 * (nominal * (1 - nominal) / count) ** 0.5
            # Values that are all alike lie within an interval of no width.
            is_off = abs(held - nominal) > max(_SLACK, chance) and (
                held < nominal or self.width[0] > 0
            )
            fault = (
                f": they are too {'narrow' if held < nominal else 'wide'} here" if is_off else ""
            )
            lines.append(f"omadre's {nominal:.0%} intervals held {held:.0%} of the values{fault}.")
        return lines

    def as_json(self) -> dict[str, Any]:
        models, rows = self.rmse["model"].values.tolist(), self.table().to_dict("index")
        regions = [
            {"region": region, "rmse": {name: row.pop(name) for name in models}} | row
            for region, row in rows.items()
        ]
        content = {"winner": self.winner, "verdict": self.verdict(), "regions": regions}
        if self.by_lead is None:
            return content
        return content | {
            "rmse_by_lead": dict(zip(models, self.by_lead.values.tolist(), strict=True))
        }
