"""Pickles estimators and results for test_release.py. Run it with a release's wheel installed: python record_release.py FILE"""

import inspect
import pickle
import sys
import typing
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import planted

import owlfast

CALLABLES = [
    "recover",
    "select",
    "describe",
    "Solver",
    "Solver.solve",
    "OwlSelector",
    "OwlSelector.fit",
    "OwlRegressor",
    "OwlRegressor.fit",
]


def samples():
    x, y = planted.regression(m=60, n=12)
    return pd.DataFrame(x, columns=list("abcdefghijkl")), y


def parameters(name):
    """Their names, and whether each can be given by position. A **settings stands for the keys of its type."""
    function = owlfast
    for part in name.split("."):
        function = getattr(function, part)

    found = {}
    for parameter in inspect.signature(function).parameters.values():
        if parameter.kind == parameter.VAR_KEYWORD:
            found |= dict.fromkeys(typing.get_args(parameter.annotation)[0].__annotations__, False)
        else:
            found[parameter.name] = parameter.kind != parameter.KEYWORD_ONLY
    return found


def plain(value):
    """The same in Python's own types, which need nothing of OwlFast's to be unpickled."""
    if isinstance(value, (owlfast.Recovery, owlfast.Selection)):
        return facts(value)
    if isinstance(value, (dict, SimpleNamespace)):
        return {name: plain(item) for name, item in (value if isinstance(value, dict) else vars(value)).items()}
    if isinstance(value, (np.ndarray, np.generic)):
        return value.tolist()
    return [plain(item) for item in value] if isinstance(value, (list, tuple)) else value


def facts(stored):
    """All that a user can read from a result or a fitted estimator."""
    if isinstance(stored, (owlfast.Recovery, owlfast.Selection)):
        found = {name: getattr(stored, name) for name in dir(stored) if not name.startswith("_")}
        return plain(found | {"to_dict": stored.to_dict()})

    found = {name: value for name, value in vars(stored).items() if not name.startswith("_")} | {"get_params": stored.get_params()}
    x = samples()[0].head(4)
    x = x if hasattr(stored, "feature_names_in_") else x.to_numpy()
    if hasattr(stored, "predict"):
        return plain(found | {"predict": stored.predict(x)})
    return plain(found | {"transform": stored.transform(x), "get_feature_names_out": stored.get_feature_names_out()})


def make():
    x, y = samples()
    labels = np.where(y[:, 0] > np.median(y[:, 0]), "high", "low")
    a, signals, _, _ = planted.recovery(m=20, n=30, k=3, rows=3, noise=0.01)
    return {
        "recovery": owlfast.recover(a, signals),
        "complex vector": owlfast.recover(a.astype(complex), signals[:, 0] * 1j, count=3),
        "path": owlfast.recover(a, signals, method="l21", path=3),
        "rebuilding": owlfast.select(x, count=2, curve=3),
        "categories": owlfast.select(x.assign(level=labels), y[:, 0], 2, categories=True, keep=["level"]),
        "classes": owlfast.select(x, labels),
        "selector": owlfast.OwlSelector().fit(x, labels),
        "unsupervised selector": owlfast.OwlSelector(3).fit(x.to_numpy()),
        "regressor": owlfast.OwlRegressor().fit(x, y),
        "unscaled regressor": owlfast.OwlRegressor(3, standardize=False).fit(x.to_numpy(), y[:, 0]),
    }


if __name__ == "__main__":
    # A result keeps what has been read from it, so it is pickled both before and after.
    pickles = {name: (pickle.dumps(stored), facts(stored), pickle.dumps(stored)) for name, stored in make().items()}
    signatures = {name: parameters(name) for name in CALLABLES}
    Path(sys.argv[1]).write_bytes(pickle.dumps({"pickles": pickles, "signatures": signatures, "names": owlfast.__all__}))
