"""Judges the owl tool's selections on rows that it has not seen, beside its peers, and prints tables.

    held_out.py OWL SPECTRA.npy TARGETS.npy FILE.mat...

Each FILE has samples X and labels Y. The first is also timed.
"""

import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from peers import Array
from problems import standardized
from scipy.io import loadmat
from sklearn.linear_model import LogisticRegression, MultiTaskLasso, MultiTaskLassoCV
from sklearn.model_selection import KFold, RepeatedStratifiedKFold
from threadpoolctl import threadpool_limits
from tool import Tool, heading, row, show

Selector = Callable[[Array, Array, int], list[int]]
Labelled = tuple[Array, Array]

TRIALS = 20


def indicators(labels: Array) -> Array:
    return standardized(labels.reshape(-1, 1) == np.unique(labels))


def by_owl(tool: Tool, options: list[str], data: Array, labels: Array, count: int) -> list[int]:
    job = ["select", tool.save("x.npy", data), "--targets", tool.save("y.npy", labels), "--classes"]
    return list(tool.run(*job, "--count", count, *options)["indices"])


def by_group_lasso(data: Array, labels: Array, count: int) -> list[int]:
    """The largest rows at the first α along a path that has enough of them."""
    data, targets = np.asfortranarray(data), indicators(labels)
    top = np.linalg.norm(data.T @ targets, axis=1).max() / len(data)
    model = MultiTaskLasso(warm_start=True, max_iter=60, tol=1e-3, fit_intercept=False)
    for alpha in top * 0.85 ** np.arange(1, 41):
        sizes = np.linalg.norm(model.set_params(alpha=alpha).fit(data, targets).coef_, axis=0)
        if np.count_nonzero(sizes) >= count:
            break
    return list(np.argsort(-sizes)[:count])


def accuracy(table: Labelled, select: Selector, count: int) -> float:
    """Two rounds of five folds. The selector sees the training rows, and one logistic classifier judges its columns."""
    data, labels = table
    scores = []
    for train, test in RepeatedStratifiedKFold(n_splits=5, n_repeats=2, random_state=0).split(data, labels):
        deviation = data[train].std(axis=0)
        scaled = (data - data[train].mean(axis=0)) / np.where(deviation > 0, deviation, 1)
        kept = scaled[:, select(scaled[train], labels[train], count)]
        scores.append(LogisticRegression(max_iter=300).fit(kept[train], labels[train]).score(kept[test], labels[test]))
    return 100 * float(np.mean(scores))


def print_accuracies(tool: Tool, tables: dict[str, Labelled]) -> None:
    selectors: dict[str, Selector] = {
        "the default": partial(by_owl, tool, []),
        "`--loss squares`": partial(by_owl, tool, ["--loss", "squares"]),
        "group lasso": by_group_lasso,
    }
    heading("columns", "selector", *tables, "mean")
    for count in (10, 20, 50):
        for name, select in selectors.items():
            scores = [accuracy(table, select, count) for table in tables.values()]
            row(count, name, *(f"{score:.1f}" for score in scores), f"{np.mean(scores):.2f}")


def root_mean_square(tool: Tool, data: Array, target: Array, *options: str) -> float:
    predicted = np.zeros_like(target)
    for train, test in KFold(5, shuffle=True, random_state=0).split(data):
        job = ["select", tool.save("x.npy", data[train]), "--targets", tool.save("y.npy", target[train])]
        tool.run(*job, "--count", 10, *options, "--save", tool.folder / "model.json")
        predicted[test] = tool.predict(tool.folder / "model.json", data[test]).ravel()
    return float(np.sqrt(np.mean((predicted - target) ** 2)))


def print_spectra(tool: Tool, spectra: Array, targets: Array) -> None:
    heading("10 columns", *(f"target {place}" for place in range(targets.shape[1])))
    for name, options in (("the default", []), ("`--ridge 0`", ["--ridge", "0"])):
        row(name, *(f"{root_mean_square(tool, spectra, target, *options):.4f}" for target in targets.T))


def print_planted(tool: Tool) -> None:
    heading("true columns", "median count", "least", "most", "all true ones found")
    for count in (5, 10, 15, 20):
        chosen = []
        for trial in range(TRIALS):
            random = np.random.default_rng([50_000, count, trial])
            data = random.standard_normal((200, 2000))
            clean = data[:, :count] @ (random.choice([-1, 1], count) * random.uniform(1, 2, count))
            target = clean + 0.2 * clean.std() * random.standard_normal(len(clean))
            chosen.append(set(tool.run("select", tool.save("x.npy", data), "--targets", tool.save("y.npy", target))["indices"]))
        sizes = [len(columns) for columns in chosen]
        whole = sum(columns >= set(range(count)) for columns in chosen)
        row(count, f"{np.median(sizes):g}", min(sizes), max(sizes), f"{whole} of {TRIALS}")


def print_automatic(tool: Tool, tables: dict[str, Labelled]) -> None:
    heading("told no count", "columns", "accuracy", "time", "shuffled: nothing predicts", "shuffled: error")
    for name, (data, labels) in tables.items():
        job = ["select", tool.save("x.npy", data), "--classes", "--targets"]
        reply = tool.run(*job, tool.save("y.npy", labels))
        shuffles = [np.random.default_rng([50_000, trial]).permutation(labels) for trial in range(TRIALS)]
        shuffled = [tool.run(*job, tool.save("y.npy", shuffle)) for shuffle in shuffles]
        said = f"{sum(run['nothingPredicts'] for run in shuffled)} of {TRIALS}"
        error = np.mean([run["crossValidation"]["heldOutError"] for run in shuffled])
        row(name, len(reply["indices"]), f"{100 * reply['crossValidation']['accuracy']:.1f}", show(reply["seconds"]), said, f"{error:.3f}")


def print_race(tool: Tool, name: str, table: Labelled) -> None:
    data, labels = table
    job = ["select", tool.save("x.npy", data), "--classes", "--targets", tool.save("y.npy", labels)]
    started = time.perf_counter()
    tool.run(*job)
    between = time.perf_counter()
    MultiTaskLassoCV(alphas=50, cv=5).fit(standardized(data), indicators(labels))
    ours, theirs = between - started, time.perf_counter() - between
    heading("data", "the whole process", "MultiTaskLassoCV", "times faster")
    row(name, show(ours), show(theirs), f"{theirs / ours:.0f}")


def read(path: Path) -> Labelled:
    arrays = loadmat(path)
    return np.ascontiguousarray(arrays["X"], dtype=float), arrays["Y"].ravel().astype(int)


def main(tool: Tool, spectra: Path, targets: Path, *files: Path) -> None:
    tables = {file.stem: read(file) for file in files}
    print_accuracies(tool, tables)
    print_spectra(tool, np.load(spectra), np.load(targets))
    print_planted(tool)
    print_automatic(tool, tables)
    print_race(tool, files[0].stem, tables[files[0].stem])


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with threadpool_limits(1), tempfile.TemporaryDirectory() as scratch:
        main(Tool(sys.argv[1], Path(scratch)), *map(Path, sys.argv[2:]))
