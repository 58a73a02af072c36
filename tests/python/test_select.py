import json

import numpy as np
import pandas as pd
import planted
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import owlfast


def test_the_model_is_weighted_least_squares_on_the_chosen_columns():
    x, y = planted.regression()
    weights = np.linspace(0, 3, len(x))
    picked = owlfast.select(x, y, 3, ridge=0, weights=weights)
    roots = np.sqrt(weights)[:, None]
    model = np.linalg.lstsq(roots * np.c_[x[:, picked.indices], np.ones(len(x))], roots * y, rcond=None)[0]
    assert sorted(picked.indices) == [2, 7, 11]
    assert_allclose(np.vstack([picked.coefficients, picked.intercepts]), model)


def test_without_targets_the_error_is_that_of_rebuilding(wdbc):
    x = wdbc.select_dtypes("number").to_numpy()
    picked = owlfast.select(x, count=6)
    misfit = (x[:, picked.indices] @ picked.coefficients + picked.intercepts - x) / x.std(axis=0)
    assert picked.relative_error == pytest.approx(np.sqrt(np.mean(misfit**2)))


def test_with_no_count_it_is_chosen_and_scored():
    x, y = planted.regression()
    scored, unscored = owlfast.select(x, y), owlfast.select(x, y, score=False)
    assert sorted(scored.indices) == [2, 7, 11]
    assert scored.cross_validation.held_out_error < 0.1
    assert "held_out_error=0.0" in repr(scored)
    assert unscored.cross_validation is None
    assert_array_equal(unscored.coefficients, scored.coefficients)


@pytest.mark.parametrize("layout", [np.asarray, sparse.csr_array])
def test_missing_values_are_filled_or_dropped(layout):
    x, y = planted.regression()
    x[[3, 9], 7] = y[20, 0] = np.nan
    filled = [np.where(np.isnan(values), np.nanmean(values, axis=0), values) for values in (x, y)]
    dropped = [np.delete(values, [3, 9, 20], axis=0) for values in (x, y)]
    for missing, mended in (("mean", filled), ("drop-rows", dropped)):
        picked = owlfast.select(layout(x), y, 3, ridge=0, missing=missing)
        assert_allclose(picked.coefficients, owlfast.select(*mended, 3, ridge=0).coefficients)
        assert picked.notices[0].startswith("3 ")


def test_a_category_is_one_column_with_a_term_for_each_level():
    colours = np.tile(["red", "green", None, "red"], 10)
    frame = pd.DataFrame({"id": [f"s{row}" for row in range(40)], "size": np.arange(40.0), "colour": colours})
    picked = owlfast.select(frame, np.tile([1, 5, 9, 1], 10), 1, ridge=0, categories=True)
    assert (picked.names, picked.indices.tolist(), picked.outputs) == (["colour"], [2], ["y"])
    assert picked.terms == ["colour=red", "colour=green", "colour=(missing)"]
    assert_allclose(picked.coefficients[:, 0] + picked.intercepts, [1, 5, 9])
    assert "'id': with 40 levels in 40 rows" in picked.notices[0]


@pytest.mark.parametrize("layout", [np.asarray, sparse.csr_array, pd.DataFrame])
def test_indices_count_the_columns_that_have_other_roles(layout):
    x, y = planted.regression()
    table = layout(np.c_[y, np.ones(len(x)), np.arange(len(x)) % 3, x])
    picked = owlfast.select(table, count=4, targets=[0, 1], weights=2, as_categories=3, ignore=4, keep=3)
    assert sorted(picked.indices) == [3, 6, 11, 15]
    assert {"3=0", "3=1", "3=2"} < set(picked.terms)


@pytest.mark.parametrize("kind", [list, np.array, pd.Series, pd.Categorical, lambda labels: np.array(labels, "S")])
def test_text_targets_are_classes(kind, wdbc):
    labels = wdbc.pop("diagnosis").tolist()
    scores = owlfast.select(wdbc, kind(labels), 3, folds=3).cross_validation
    assert scores.classes == list(dict.fromkeys(labels))
    assert scores.confusion.sum(axis=1).tolist() == [labels.count(label) for label in scores.classes]
    assert scores.accuracy > 0.93


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"count": 31}, "only 30 columns"),
        ({"count": 3, "tolerance": 0.1}, "either a count or a tolerance"),
        ({"ridge": "some"}, "ridge is 'some'"),
        ({"missing": "zero"}, "missing is 'zero'"),
        ({"targets": "absent"}, "targets: no column is named 'absent'"),
        ({"y": [1, 2]}, "569 rows but y has 2"),
        ({"y": np.ones(569), "targets": 0}, "y and targets"),
        ({"y": np.r_[np.nan, np.ones(568)]}, "y has NaN at row 0"),
        ({"y": [None] + ["a", "b"] * 284, "missing": "mean"}, "labels have no mean"),
        ({"weights": -np.ones(569)}, "weight of sample 0 is -1"),
        ({"weights": np.zeros(569)}, "weight"),
        ({"weights": "diagnosis"}, "numbers"),
        ({"keep": "diagnosis"}, "'diagnosis' is not a feature"),
        ({"keep": 3, "exclude": 3}, "must be kept"),
        ({"folds": 570}, "570"),
        ({"fold_by": np.ones(569)}, "fold|group"),
        ({"names": ["a"]}, "1 names for the 31 columns"),
    ],
)
def test_a_bad_option_is_named(options, cause, wdbc):
    with pytest.raises(ValueError, match=cause):
        owlfast.select(wdbc, **options)


def test_a_gap_in_a_frame_is_named(wdbc):
    wdbc.iloc[7, 4] = np.nan
    with pytest.raises(ValueError, match=f"row 7 of column '{wdbc.columns[4]}'"):
        owlfast.select(wdbc, count=2)


def test_a_file_that_cannot_be_saved_is_an_os_error(wdbc, tmp_path):
    with pytest.raises(OSError, match="absent"):
        owlfast.select(wdbc, count=2, save=tmp_path / "absent" / "model.json")


def test_saving_replaces_only_a_finished_selection_unless_forced(wdbc, tmp_path):
    file = tmp_path / "table.csv"
    file.write_text("a,b\n1,2\n")
    with pytest.raises(OSError, match="force=True"):
        owlfast.select(wdbc, count=2, save=file)
    assert file.read_text() == "a,b\n1,2\n"

    owlfast.select(wdbc, count=2, save=file, force=True)
    owlfast.select(wdbc, count=3, save=file)
    with pytest.warns(owlfast.ConvergenceWarning):
        unfinished = owlfast.select(wdbc, count=4, save=file, time_limit=0)
    assert "was kept as it was" in unfinished.notices[-1]
    assert len(json.loads(file.read_text())["columns"]) == 3


@pytest.mark.parametrize("kind", [list, np.ndarray.tolist, pd.Series, lambda cells: pd.array(cells, "string"), pd.Categorical])
@pytest.mark.parametrize("gap", [None, np.nan, pd.NA])
def test_a_missing_label_is_missing_in_any_container(kind, gap):
    labels = np.array([gap, *["u", "v"] * 74, "u"], object)
    picked = owlfast.select(planted.regression()[0], kind(labels), 2, missing="drop-rows")
    assert (picked.outputs, picked.notices[0]) == (["y=u", "y=v"], "1 row(s) with missing values were dropped.")


@pytest.mark.parametrize("kind", [pd.DataFrame.to_numpy, lambda frame: frame.to_numpy().tolist()])
def test_numbers_stay_numbers_beside_text_and_gaps(kind):
    x, y = planted.regression()
    frame = pd.DataFrame(x).assign(word="a").convert_dtypes()
    frame.iloc[4, 7] = pd.NA
    assert sorted(owlfast.select(kind(frame), y, 3, missing="mean").indices) == [2, 7, 11]


@pytest.mark.parametrize(("labels", "outputs"), [([True, False], ["y=True", "y=False"]), (pd.Categorical([5, 2]), ["y=5", "y=2"])])
def test_booleans_and_categories_of_numbers_are_classes(labels, outputs):
    assert owlfast.select([[1, 2], [3, 5]], labels, 1).outputs == outputs


@pytest.mark.parametrize(
    ("spoil", "options", "cause"),
    [
        (lambda y: y.astype(str).mask(y.index == 3, "?"), {"targets": "z"}, "'[?]' among numbers, at row 3 of column 'z'"),
        (lambda y: y.astype(object).mask(y.index == 3, "1.2x"), {"missing": "mean"}, "'1.2x' among numbers"),
        (lambda y: y.astype(str), {"targets": "z"}, "150 classes in 150 rows"),
        (lambda y: pd.to_timedelta(y, "s"), {"targets": "z"}, "150 classes in 150 rows"),
        (lambda y: y.mask(y.index == 3, np.inf), {"ignore": 0, "missing": "mean"}, "infinity at row 3 of column 'z'"),
        (lambda y: y * np.nan, {"targets": "z", "missing": "drop-rows"}, "'z' of y has no values"),
    ],
)
def test_a_spoilt_column_of_numbers_is_not_misread(spoil, options, cause):
    x, y = planted.regression()
    with pytest.raises(ValueError, match=cause):
        owlfast.select(pd.DataFrame(x).assign(z=spoil(pd.Series(y[:, 0]))), count=2, **options)


def test_two_categories_cannot_share_a_name():
    frame = pd.DataFrame([["a", "x"], ["b", "x"], ["a", "y"]] * 5, columns=["k", "k"])
    with pytest.raises(ValueError, match="Several categories are named 'k'"):
        owlfast.select(frame, count=1, categories=True)
