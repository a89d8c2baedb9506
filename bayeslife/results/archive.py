"""The saved file: netCDF-4 holding only arrays and JSON, sealed with a version and a checksum.

The seal is one line after the end of the netCDF data, where other readers ignore it. It is checked
before anything is parsed.
"""

from __future__ import annotations

import json
import re
import threading
from collections.abc import Mapping
from hashlib import sha256
from io import BytesIO
from mmap import ACCESS_READ, mmap
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from bayeslife.environment import hide_unusable_numba
from bayeslife.errors import DataError
from bayeslife.families.family import recipe_of
from bayeslife.files.writing import replace_file
from bayeslife.likelihood.contributions import labels_of_rows
from bayeslife.likelihood.problem import Problem
from bayeslife.results import identity
from bayeslife.results.names import without_slash

if TYPE_CHECKING:
    import xarray as xr

VERSION = 4
_GROUP = "bayeslife"
_HDF = b"\x89HDF"
_END_ADDRESS = {b"\0": 40, b"\1": 44}
"""Where the older versions of HDF5's header give the file's length."""
_SEAL = re.compile(rb"\nbayeslife format (\d+) sha256 ([0-9a-f]{64})\n\Z")
_HEADER_BYTES, _SEAL_BYTES = 64, 200
"""The bytes to read at each end of a file: enough to hold HDF5's header and the seal."""
_USING_HDF = threading.Lock()
"""The lock on HDF5: xarray's threads share a handle, so one can close it while another reads."""


class Contents(NamedTuple):
    """What a result adds to its problem: JSON, plain arrays, and ArviZ's groups."""

    facts: dict[str, Any]
    arrays: dict[str, np.ndarray]
    groups: dict[str, xr.Dataset]


def renamed(dataset: xr.Dataset, names: Mapping[str, str]) -> xr.Dataset:
    return dataset.rename({old: new for old, new in names.items() if old in dataset and old != new})


def _checksum(path: Path, length: int) -> str:
    digest = sha256()
    with path.open("rb") as file:
        while length and (chunk := file.read(min(length, 1 << 22))):
            digest.update(chunk)
            length -= len(chunk)
    return digest.hexdigest()


def write(path: str | PathLike, problem: Problem, contents: Contents) -> None:
    import xarray as xr

    hide_unusable_numba()
    arrays = {f"data.{name}": array for name, array in problem.data.arrays().items()}
    arrays |= {f"result.{name}": array for name, array in contents.arrays.items()}
    record = identity.record(problem)
    arrays |= {f"identity.{name}": array for name, array in record.arrays.items()}
    labels = labels_of_rows(problem)
    is_plain = labels.inferred_type in ("integer", "floating", "string") and not labels.hasnans
    if is_plain and not labels.equals(pd.RangeIndex(len(labels))):
        arrays["labels"] = np.array(labels.tolist())
    covariates = []
    for i, (name, column) in enumerate(problem.regression.covariates.items()):
        described: dict[str, object] = {"name": name}
        if isinstance(column.dtype, pd.CategoricalDtype) or column.dtype.kind not in "biuf":
            described["ordered"] = isinstance(column.dtype, pd.CategoricalDtype)
            categories = pd.Categorical(column)
            described["levels"], column = categories.categories.tolist(), categories.codes
        arrays[f"covariate.{i}"] = np.asarray(column)
        covariates.append(described)
    facts = {
        "family": recipe_of(problem.family),
        "fixed": {**problem.fixed, **problem.tied},
        "formulas": problem.regression.formulas,
        "covariates": covariates,
        **problem.regression.saved_facts,
        "identity": record.facts,
        "reading": problem.data.reading and problem.data.reading._asdict(),
        "labels": str(labels.name or "row"),
        "result": contents.facts,
    }
    groups = {
        title: renamed(group, {name: without_slash(name) for name in group.variables})
        for title, group in contents.groups.items()
    }
    own = xr.Dataset(
        {name: ([f"{name}.{axis}" for axis in range(a.ndim)], a) for name, a in arrays.items()},
        attrs={"json": json.dumps(facts)},
    )
    # HDF5 can crash the interpreter when a write fails, so it only ever writes to memory.
    buffer = BytesIO()
    with _USING_HDF:
        xr.DataTree.from_dict({**groups, _GROUP: own}).to_netcdf(buffer, engine="h5netcdf")
    body = buffer.getbuffer()
    seal = f"\nbayeslife format {VERSION} sha256 {sha256(body).hexdigest()}\n"
    replace_file(path, body, seal.encode())


def _ends(path: Path) -> tuple[bytes, re.Match | None]:
    """A file's first bytes, and its seal."""
    with path.open("rb") as file:
        head = file.read(_HEADER_BYTES)
        file.seek(max(0, path.stat().st_size - _SEAL_BYTES))
        return head, _SEAL.search(file.read())


def is_archive(path: str | PathLike) -> bool:
    """Whether a file starts or ends as a saved result does."""
    if not Path(path).is_file():
        return False
    head, seal = _ends(Path(path))
    return head.startswith(_HDF) or seal is not None


def is_ours(path: Path) -> bool:
    """Whether a file is a saved result, even a damaged one, and not some other netCDF file."""
    if not is_archive(path):
        return False
    with path.open("rb") as file, mmap(file.fileno(), 0, access=ACCESS_READ) as content:
        return content.find(_GROUP.encode()) >= 0


def _explain_missing_seal(path: Path, head: bytes) -> str:
    if not head.startswith(_HDF):
        return "is not a saved bayeslife result" if head else "is empty, so not a saved result"
    place = _END_ADDRESS.get(head[8:9], 28)
    if len(head) < _HEADER_BYTES or path.stat().st_size < int.from_bytes(
        head[place : place + 8], "little"
    ):
        return "is damaged or cut short: its end is missing"
    if is_ours(path):
        return (
            "has lost its seal: it was re-saved by another program, such as xarray or ArviZ, or "
            "its end is damaged. Load the original; ArviZ can still open this one"
        )
    return "is netCDF, but not a saved bayeslife result"


def _check_seal(path: Path) -> int:
    """The format of a file that is whole."""
    size, (head, seal) = path.stat().st_size, _ends(path)
    if seal is None:
        raise DataError(f"{path} {_explain_missing_seal(path, head)}.")
    if int(seal[1]) > VERSION:
        raise DataError(
            f"{path} was saved in format {int(seal[1])} by a newer bayeslife; this one reads "
            f"formats up to {VERSION}. Upgrade bayeslife."
        )
    if _checksum(path, size - len(seal[0])) != seal[2].decode():
        raise DataError(f"{path} is damaged: it has changed since it was saved.")
    return int(seal[1])


def read(path: str | PathLike) -> tuple[int, xr.Dataset, dict[str, xr.Dataset]]:
    """A whole file's format, our own group in it, and ArviZ's groups."""
    import xarray as xr

    hide_unusable_numba()
    version = _check_seal(Path(path))
    with _USING_HDF, xr.open_datatree(path, engine="h5netcdf") as tree:
        groups = {name: node.to_dataset().load() for name, node in tree.children.items()}
    return version, groups.pop(_GROUP), groups
