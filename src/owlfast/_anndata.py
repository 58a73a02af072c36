"""An AnnData as a matrix with names. Its annotations of the rows stand in for columns of the table."""

import sys
from collections.abc import Mapping
from typing import Any

from owlfast import _options
from owlfast._arrays import MatrixLike

_OBS, _VAR = "obs/", "var/"


def is_one(given: object) -> bool:
    anndata = sys.modules.get("anndata")
    return anndata is not None and isinstance(given, anndata.AnnData)


def matrix_and_names(given: MatrixLike) -> tuple[MatrixLike, list[str] | None]:
    """Anything else is passed on as it is."""
    if not is_one(given):
        return given, None
    if given.X is None:
        raise ValueError("This AnnData has no X. Give one of its layers, with names=.var_names.")
    return (given.to_memory() if given.isbacked else given).X, list(given.var_names)


def unpack(data: Any, y: MatrixLike | None, keywords: Mapping[str, Any]) -> tuple[MatrixLike, MatrixLike | None, Any]:
    """The X, the y and the keywords of `select`. A name in y, `targets`, `weights`, `fold_by` or `by` may be a column of `obs`."""
    matrix, names = matrix_and_names(data)
    unpacked = {**keywords, "names": names if keywords.get("names") is None else keywords["names"]}
    if isinstance(y, str) and keywords.get("targets") is None:
        y, unpacked["targets"] = None, y

    for option in ("weights", "fold_by", "by"):
        if isinstance(name := unpacked.get(option), str):
            unpacked[option] = data.obs[found].to_numpy() if (found := _annotation(data, name, option)) else name.removeprefix(_VAR)

    targets = _options.items(unpacked.get("targets"))
    annotations = [_annotation(data, name, "targets") if isinstance(name, str) else None for name in targets]
    if any(annotations) and (y is not None or not all(annotations)):
        raise ValueError("Targets in obs cannot be given together with y, or with targets in var.")
    if any(annotations):
        return matrix, data.obs[annotations].reset_index(drop=True), unpacked | {"targets": None}
    if targets:
        unpacked["targets"] = [name.removeprefix(_VAR) if isinstance(name, str) else name for name in targets]
    return matrix, _aligned(y, data), unpacked


def _annotation(data: Any, name: str, option: str) -> str | None:
    """The column of `obs` that a name means, or None if it means one of X."""
    if name in data.obs.columns and name in data.var_names:
        raise ValueError(f"{option}: '{name}' is in both obs and var. Write '{_OBS}{name}' or '{_VAR}{name}'.")
    return next((column for column in (name, name.removeprefix(_OBS)) if column in data.obs.columns), None)


def _aligned(y: MatrixLike | None, data: Any) -> MatrixLike | None:
    """Labels that name the same rows in another order are matched by name."""
    index = getattr(y, "index", None) if hasattr(y, "loc") else None
    is_shuffled = index is not None and index.is_unique and len(index) == data.n_obs and data.obs_names.isin(index).all()
    return y.loc[data.obs_names] if y is not None and is_shuffled else y
