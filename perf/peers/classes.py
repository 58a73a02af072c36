"""Races the logistic and the Poisson loss against glmnet, and squares against MultiTaskLassoCV. One thread.

    classes.py RSCRIPT FILE...

A .mat has samples X and labels Y, a .csv has the column `diagnosis`, an .h5ad has `cell_type`, an .arff ends in 16 targets,
and SPECTRA.npy is followed by its TARGETS.npy.
"""

import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from peers import Array
from problems import standardized
from scipy.io import arff, loadmat
from scipy.special import log_softmax, xlogy
from sklearn.linear_model import LogisticRegression, MultiTaskLassoCV
from sklearn.metrics import balanced_accuracy_score, log_loss
from sklearn.model_selection import KFold, StratifiedKFold
from sweep import least_times
from threadpoolctl import threadpool_limits
from tool import heading, hide_native_libraries, row, show

import owlfast

Table = tuple[Array, Array]

# The probabilities of the new rows, the count and the seconds, from training rows, their labels and the new rows.
Fitted = tuple[Array, int, float]

PATH_STEPS = 50
ARFF_TARGETS = 16
GENES = 20


def family_of(labels: Array) -> str:
    return "binomial" if labels.max() == 1 else "multinomial"


def run_r(job: str, family: str, output: str, **arrays: Array) -> tuple[list[float], Array]:
    with tempfile.TemporaryDirectory() as folder:
        for name, values in arrays.items():
            np.asarray(values, float).T.tofile(Path(folder, f"{name}.bin"))
        command = [sys.argv[1], str(Path(__file__).with_suffix(".R")), folder, job, family, *map(str, arrays["x"].shape)]
        printed = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
        return [float(word) for word in printed.split()], np.fromfile(Path(folder, output))


def glmnet_path(x: Array, y: Array, family: str, alphas: Array) -> tuple[float, Array]:
    """The seconds, and at each α a row for the intercepts and one for each column."""
    (seconds,), values = run_r("path", family, "b.bin", x=x, y=y, alphas=alphas)
    return seconds, values.reshape(y.max() + 1 if family == "multinomial" else 1, -1, x.shape[1] + 1).transpose(1, 2, 0)


def by_glmnet(x: Array, labels: Array, new: Array) -> Fitted:
    folds = np.zeros(len(x))
    for fold, (_, test) in enumerate(StratifiedKFold(5, shuffle=True, random_state=0).split(x, labels)):
        folds[test] = fold + 1
    (seconds, count), values = run_r("cv", family_of(labels), "p.bin", x=x, y=labels, folds=folds, new=new)
    return np.c_[1 - values, values] if labels.max() == 1 else values.reshape(-1, len(new)).T, int(count), seconds


def by_owl(x: Array, labels: Array, new: Array) -> Fitted:
    model = owlfast.OwlClassifier(threads=1)
    (seconds,) = least_times(partial(model.fit, x, labels))
    return model.predict_proba(new), len(model.indices_), seconds


def scaled_by(training: Array, data: Array) -> Array:
    spread = training.std(axis=0)
    return (data - training.mean(axis=0)) / np.where(spread > 0, spread, 1)


def held_out(table: Table, fit: Callable[[Array, Array, Array], Fitted]) -> tuple[float, float, float, float]:
    """The accuracy, the log-loss, the mean count and the mean seconds, over five folds."""
    data, labels = table
    probabilities, figures = np.zeros((len(data), labels.max() + 1)), []
    for train, test in StratifiedKFold(5, shuffle=True, random_state=1).split(data, labels):
        x = scaled_by(data[train], data)
        probabilities[test], *others = fit(x[train], labels[train], x[test])
        figures.append(others)
    return 100 * np.mean(probabilities.argmax(axis=1) == labels), log_loss(labels, probabilities), *np.mean(figures, axis=0)


def print_classes(tables: dict[str, Table]) -> None:
    def cell(accuracy: float, loss: float, count: float) -> str:
        return f"{accuracy:.1f}, {loss:.3f}, {count:.0f}"

    heading("accuracy, log-loss, columns", "`OwlClassifier`", "cv.glmnet", "our time", "our speed")
    figures = []
    for name, table in tables.items():
        ours, theirs = held_out(table, by_owl), held_out(table, by_glmnet)
        row(name, cell(*ours[:3]), cell(*theirs[:3]), show(ours[3]), f"{theirs[3] / ours[3]:.1f}×")
        figures.append((ours, theirs))
    means = [cell(each[0].mean(), each[1].mean(), np.exp(np.log(each[2]).mean())) for each in np.transpose(figures, (1, 2, 0))]
    row("mean (of columns, geometric)", *means, "", "")


def objective(x: Array, y: Array, family: str, model: Array, alpha: float) -> float:
    scores = model[0] + x @ model[1:]
    if family == "poisson":
        losses = np.exp(scores[:, 0]) - y - y * scores[:, 0] + xlogy(y, y)
    else:
        losses = -log_softmax(np.c_[0 * scores, scores] if family == "binomial" else scores, axis=1)[np.arange(len(y)), y]
    return float(losses.mean() + alpha * np.linalg.norm(model[1:], axis=1).sum())


def counts(rows: int, columns: int) -> Table:
    """Neighbouring columns have a correlation of a half, and ten of them set the rate."""
    random = np.random.default_rng(60_000 + rows)
    x = random.standard_normal((rows, columns))
    for column in range(1, columns):
        x[:, column] = 0.5 * x[:, column - 1] + np.sqrt(0.75) * x[:, column]
    return x, random.poisson(np.exp(1 + x[:, random.choice(columns, 10, replace=False)] @ random.normal(0, 0.25, 10)))


def path_of(solve: Callable[[], owlfast.Selection]) -> object:
    """Reading the path is part of the time."""
    return solve().path


def print_paths(tables: dict[str, Table]) -> None:
    heading(f"a path of {PATH_STEPS} steps", "our time", "our speed", "our objective over glmnet's, at worst", "largest gap")
    jobs = [(name, family_of(table[1]), table) for name, table in tables.items()]
    jobs += [
        (f"counts, {rows}×{columns}", "poisson", counts(rows, columns)) for rows, columns in ((200, 5000), (1000, 1000), (10_000, 100))
    ]
    for name, family, (data, y) in jobs:
        x = scaled_by(data, data)
        solve = partial(owlfast.select, x, y, loss="poisson" if family == "poisson" else "logistic", path=PATH_STEPS, threads=1)
        (seconds,), path = least_times(partial(path_of, solve)), solve().path
        theirs, models = glmnet_path(x, y, family, np.array([point.alpha for point in path]))
        excess = max(point.objective / objective(x, y, family, model, point.alpha) - 1 for point, model in zip(path, models, strict=False))
        gap = max(point.duality_gap / point.objective for point in path)
        row(name, show(seconds), f"{theirs / seconds:.1f}×", f"{excess:+.0e}", f"{gap:.0e}")


def glmnet_genes(x: Array, labels: Array) -> Array:
    """The largest rows at the first α that has enough of them."""
    largest = np.linalg.norm(x.T @ (labels[:, None] == np.unique(labels)), axis=1).max() / len(x)
    sizes = np.linalg.norm(glmnet_path(x, labels, "multinomial", largest * np.geomspace(1, 0.1, PATH_STEPS))[1][:, 1:], axis=2)
    return np.argsort(-sizes[np.argmax(np.count_nonzero(sizes, axis=1) >= GENES)])[:GENES]


def print_genes(path: Path) -> None:
    import anndata

    cells = anndata.read_h5ad(path)
    data, labels = cells.to_df().to_numpy(float), cells.obs["cell_type"].cat.codes.to_numpy(int)
    selectors = {
        "OwlFast": lambda x, y: owlfast.select(x, y, GENES, classes=True, score=False).indices,
        "OwlFast, balanced": lambda x, y: owlfast.select(x, y, GENES, class_weight="balanced", score=False).indices,
        "glmnet": glmnet_genes,
    }
    heading(f"{GENES} genes of {path.stem}", "accuracy", "balanced accuracy")
    for name, choose in selectors.items():
        scores = []
        for seed in range(3):
            predicted = np.zeros_like(labels)
            for train, test in StratifiedKFold(5, shuffle=True, random_state=seed).split(data, labels):
                x = scaled_by(data[train], data)
                x = x[:, choose(x[train], labels[train])]
                predicted[test] = LogisticRegression(max_iter=300).fit(x[train], labels[train]).predict(x[test])
            scores.append((np.mean(predicted == labels), balanced_accuracy_score(labels, predicted)))
        row(name, *(f"{100 * score:.1f}" for score in np.mean(scores, axis=0)))


def relative_error(table: Table, model: owlfast.OwlRegressor | MultiTaskLassoCV) -> float:
    data, targets = table[0], standardized(table[1])
    squares = np.zeros(2)
    for train, test in KFold(5, shuffle=True, random_state=1).split(data):
        x = scaled_by(data[train], data)
        guesses = model.fit(x[train], targets[train]).predict(x[test]), targets[train].mean(axis=0)
        squares += [np.sum((guess - targets[test]) ** 2) for guess in guesses]
    return float(np.sqrt(squares[0] / squares[1]))


def print_squares(tables: dict[str, Table]) -> None:
    heading("held-out error", "`OwlRegressor`", "`MultiTaskLassoCV`", "our counts over ten seeds")
    for name, table in tables.items():
        chosen = [len(owlfast.OwlRegressor(seed=seed).fit(*table).indices_) for seed in range(10)]
        errors = (f"{relative_error(table, model):.4f}" for model in (owlfast.OwlRegressor(), MultiTaskLassoCV(alphas=30)))
        row(name, *errors, f"{min(chosen)} to {max(chosen)}")


def read_classes(path: Path) -> Table:
    if path.suffix == ".mat":
        arrays = loadmat(path)
        data, labels = arrays["X"], arrays["Y"].ravel()
    else:
        table = np.loadtxt(path, str, delimiter=",")
        is_label = table[0] == "diagnosis"
        data, labels = table[1:, ~is_label], table[1:, is_label].ravel()
    return np.ascontiguousarray(data, float), np.unique(labels, return_inverse=True)[1]


def read_amounts(paths: list[Path]) -> dict[str, Table]:
    tables = {}
    for path in (path for path in paths if path.suffix == ".arff"):
        values = np.array(arff.loadarff(path)[0].tolist(), float)
        tables[path.stem] = values[:, :-ARFF_TARGETS], values[:, -ARFF_TARGETS:]
    arrays = [path for path in paths if path.suffix == ".npy"]
    return tables | {x.stem: (np.load(x), np.load(y)) for x, y in zip(arrays[::2], arrays[1::2], strict=True)}


def main() -> None:
    hide_native_libraries()
    warnings.simplefilter("ignore")
    paths = [Path(argument) for argument in sys.argv[2:]]
    labelled = {path.stem: read_classes(path) for path in paths if path.suffix in (".mat", ".csv")}
    with threadpool_limits(1):
        print_classes(labelled)
        print_paths(labelled)
        for path in (path for path in paths if path.suffix == ".h5ad"):
            print_genes(path)
        print_squares(read_amounts(paths))


if __name__ == "__main__":
    main()
