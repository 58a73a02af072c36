"""Classes and counts, and a selection as a model of new data."""

import json
import pickle

import anndata
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.linear_model import LogisticRegression, PoissonRegressor
from sklearn.model_selection import GroupShuffleSplit, LeaveOneGroupOut, RepeatedStratifiedKFold, StratifiedKFold, TimeSeriesSplit

import owlfast
from owlfast import OwlClassifier, OwlRegressor, OwlSelector, Selection

pytestmark = pytest.mark.filterwarnings("ignore::owlfast.NoticeWarning")


def classes(count=3, rows=400, seed=0):
    """Columns 1, 4 and 6 decide."""
    random = np.random.default_rng(seed)
    x = random.standard_normal((rows, 10))
    effects = np.array([[2.0, -1, 0], [0, 2, -1], [-1.5, 0.5, 2]])[:, :count]
    return x, np.array([30, 10, 20])[(x[:, [1, 4, 6]] @ effects + random.gumbel(size=(rows, count))).argmax(axis=1)]


@pytest.fixture
def survey():
    """`soil` and `rain` decide, and `wind` and `rain` have gaps."""
    random = np.random.default_rng(1)
    soil = random.choice(["clay", "loam", "sand"], 500)
    rain, wind = random.standard_normal((2, 500))
    score = 1.5 * rain + 2 * (soil == "clay") - 2 * (soil == "sand")
    frame = pd.DataFrame({"wind": wind, "soil": soil, "rain": rain, "site": pd.Categorical(random.integers(3, size=500))})
    frame.loc[::17, "rain"] = frame.loc[::13, "wind"] = np.nan
    return frame, np.where(score + random.logistic(size=500) > 0, "good", "poor"), random.poisson(np.exp(score / 2))


@pytest.mark.parametrize("count", [2, 3])
@pytest.mark.parametrize("class_weight", [None, "balanced", {10: 3.0}])
def test_the_classifier_is_logistic_regression_on_its_columns(count, class_weight):
    x, y = classes(count)
    ours = OwlClassifier(3, ridge=0, class_weight=class_weight).fit(x, y)
    kept = x[:, [1, 4, 6]]
    theirs = LogisticRegression(C=np.inf, tol=1e-10, max_iter=1000, class_weight=class_weight).fit(kept, y)
    assert_allclose(ours.predict_proba(x), theirs.predict_proba(kept), atol=1e-6)
    assert_allclose(ours.decision_function(x), theirs.decision_function(kept), atol=1e-5)
    assert_allclose(ours.coef_[:, [1, 4, 6]], theirs.coef_, atol=1e-5)
    assert_array_equal(ours.predict(sparse.csr_array(x)), theirs.predict(kept))
    assert sorted(ours.ranking_[[1, 4, 6]]) == [1, 2, 3]


def test_zeros_and_ones_are_classes_unless_the_loss_is_squares():
    x, y = classes(2)
    assert owlfast.select(x, y // 30, 3).loss == "logistic"
    assert owlfast.select(x, y // 30, 3, loss="squares").outputs == ["y"]


@pytest.mark.parametrize("convert", [lambda y: y + 10**17, lambda y: y / 4])
def test_labels_come_back_as_they_were_given(convert):
    x, y = classes()
    assert np.mean(owlfast.select(x, convert(y), 3, loss="logistic").predict(x) == convert(y)) > 0.75


def test_the_regressor_is_poisson_regression_on_its_columns():
    x, _ = classes()
    y = np.random.default_rng(2).poisson(np.exp(1 + 0.5 * x[:, 3] - 0.4 * x[:, 8]))
    theirs = PoissonRegressor(alpha=0, tol=1e-10).fit(x[:, [3, 8]], y)
    assert_allclose(OwlRegressor(2, loss="poisson", ridge=0).fit(x, y).predict(x), theirs.predict(x[:, [3, 8]]), rtol=1e-6)


@pytest.mark.parametrize("loss", ["logistic", "squares", "poisson"])
def test_a_selection_its_file_and_the_tool_agree(loss, survey, tool, tmp_path):
    frame, labels, counts = survey
    found = owlfast.select(frame, counts if loss == "poisson" else labels, loss=loss, categories=True, missing="mean", save=tmp_path / "m")
    new = frame[::-1].iloc[:40, ::-1].replace({"soil": {"loam": "peat"}})
    new.to_csv(tmp_path / "new.csv", index=False)
    printed = tool(f"apply m new.csv --missing mean {'--predict' if loss == 'poisson' else '--classify'}").split()[1:]
    cells = np.array([line.split(",") for line in printed])

    assert sorted(found.names) == ["rain", "soil"]
    for selection in (found, pickle.loads(pickle.dumps(found)), Selection.load(tmp_path / "m")):
        assert selection.loss == loss
        assert selection.transform(new).equals(new[found.names])
        if loss == "poisson":
            assert_allclose(selection.predict(new, missing="mean"), cells[:, 0].astype(float), rtol=1e-10)
        else:
            assert_allclose(selection.predict_proba(pl.from_pandas(new), missing="mean"), cells[:, 1:].astype(float), rtol=1e-9)
            assert_array_equal(selection.predict(new, missing="mean"), cells[:, 0])


@pytest.mark.parametrize("name", ["classifier", "complex", "levels", "means", "rebuild", "targets"])
def test_a_released_file_gives_what_the_tool_does(name, root, tool):
    folder = root / "tests/Owl.Tests/Release/Data"
    path, data = folder / f"stored-{name}.json", folder / ("complex.npy" if name == "complex" else "table.csv")
    stored, rows = Selection.load(path), np.load(data) if name == "complex" else pd.read_csv(data)
    printed = tool(f"apply '{path}' '{data}' {'--classify' if name == 'classifier' else '--predict'}").split()[1:]
    expected = np.array([[complex(cell.replace("i", "j")) for cell in line.split(",")[name == "classifier" :]] for line in printed])
    assert_allclose(stored.predict_proba(rows) if name == "classifier" else stored.predict(rows), expected.squeeze(), atol=1e-10)


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"version": 4}, "version 4"), ({"format": 1}, "not a saved"), ({"intercepts": []}, "damaged"), ({"loss": 1}, "loss")],
)
def test_a_bad_file_is_refused(change, cause, tmp_path):
    owlfast.select(*classes(), 2, classes=True, save=tmp_path / "m")
    (tmp_path / "m").write_text(json.dumps(json.loads((tmp_path / "m").read_text()) | change))
    with pytest.raises(ValueError, match=cause):
        Selection.load(tmp_path / "m")


def test_new_data_that_does_not_fit_is_refused(survey):
    x, y = classes()
    found = owlfast.select(x, y, 3, loss="logistic")
    assert np.mean(found.predict(x) == y) > 0.75
    with pytest.raises(ValueError, match="9 columns"):
        found.predict(x[:, 1:])
    x[5, 0] = x[7, 4] = np.nan
    with pytest.raises(ValueError, match="NaN at row 7 of column '4'"):
        found.predict(x)
    frame, labels, _ = survey
    with pytest.raises(ValueError, match="no column named 'rain'"):
        owlfast.select(frame, labels, 1, missing="mean").predict(frame.drop(columns="rain"))


@pytest.mark.parametrize("convert", [lambda frame: frame, pl.from_pandas])
@pytest.mark.parametrize("missing", ["mean", "drop-rows"])
def test_the_estimators_take_categories_and_gaps(convert, missing, survey):
    frame, labels, counts = survey
    given = convert(frame)
    assert OwlClassifier(missing=missing).fit(given, labels).score(given, labels) > 0.75
    assert OwlRegressor(loss="poisson", missing=missing).fit(given, counts).score(given, counts) > 0.5
    assert list(OwlSelector(2, missing=missing).fit(given, labels).transform(given).columns) == ["soil", "rain"]
    with pytest.raises(ValueError, match="NaN"):
        OwlClassifier().fit(given, labels)


@pytest.mark.parametrize("convert", [np.array, pd.DataFrame, sparse.csr_array])
def test_transform_minds_only_the_gaps_that_it_keeps(convert):
    x, y = classes()
    selector = OwlSelector(3).fit(convert(x), y)
    x[3, 0] = np.nan
    assert_array_equal(sparse.csr_array(selector.transform(convert(x))).toarray(), x[:, [1, 4, 6]])
    x[3, 4] = np.nan
    with pytest.raises(ValueError, match="NaN"):
        selector.transform(convert(x))


@pytest.mark.parametrize(
    "cv",
    [
        TimeSeriesSplit(4, gap=5),
        RepeatedStratifiedKFold(n_splits=3, n_repeats=2, random_state=0),
        StratifiedKFold(4),
        GroupShuffleSplit(4, random_state=0),
        LeaveOneGroupOut(),
        None,
    ],
)
@pytest.mark.filterwarnings("ignore:The groups parameter is ignored")
def test_any_splitter_chooses(cv):
    x, y = classes()
    for estimator in (OwlClassifier(cv=cv), OwlSelector(cv=cv, loss="squares", classes=True)):
        assert sorted(estimator.fit(x, y, groups=np.arange(len(y)) % 7).indices_[:3]) == [1, 4, 6]


def test_a_path_has_every_model():
    x, y = classes(2)
    found = owlfast.select(x, y, loss="logistic", path=8)
    assert len(found.path[0].indices) == 0
    assert_allclose(found.path[-1].coefficients[np.argsort(found.path[-1].indices)], found.coefficients[np.argsort(found.indices)])
    assert found.objective == pytest.approx(owlfast.select(x, y, loss="logistic", alpha=found.alpha).objective, abs=found.duality_gap)


@pytest.mark.parametrize("convert", [np.array, sparse.csr_matrix])
def test_an_anndata_has_its_targets_in_obs(convert):
    x, y = classes()
    obs = pd.DataFrame({"kind": pd.Categorical(y.astype(str)), "donor": np.arange(len(y)) % 4}, index=[f"c{row}" for row in range(len(y))])
    cells = anndata.AnnData(convert(x), obs=obs, var=pd.DataFrame(index=list("abcdefghij")))
    for found in (owlfast.select(cells, targets="kind", count=3, fold_by="donor"), owlfast.select(cells, cells.obs["kind"][::-1], 3)):
        assert sorted(found.names) == list(found.transform(cells).var_names.sort_values()) == ["b", "e", "g"]
        assert np.mean(found.predict(cells[:, ::-1]) == obs["kind"]) > 0.75
        assert {marker.name for marker in found.markers} == {"b", "e", "g"}
