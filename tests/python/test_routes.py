"""Ids, types, empty columns and float32 mean the same by every route into the package."""

import io
import json

import numpy as np
import pandas as pd
import planted
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from numpy.testing import assert_allclose

import owlfast
from owlfast import OwlRegressor, OwlSelector


def through_parquet(frame):
    return pq.read_table(io.BytesIO(frame.to_parquet()))


FRAMES = {"pandas": lambda frame: frame, "polars": pl.from_pandas, "Arrow": pa.Table.from_pandas, "Parquet": through_parquet}
every_frame = pytest.mark.parametrize("convert", FRAMES.values(), ids=FRAMES)
IDS = {"id": 2**60 + 3 * np.arange(150), "sample": [f"s{row}" for row in range(150)], "number": np.arange(150) + 1}


@pytest.fixture
def xy():
    x = pd.DataFrame(planted.regression()[0]).add_prefix("x")
    return x, pd.DataFrame({"y": 2 * x.x4 + 1})


def shuffled(given):
    return given.sample(frac=1, random_state=0)


def assert_exact(picked):
    assert (picked.names, picked.outputs) == (["x4"], ["y"])
    assert_allclose([picked.coefficients[0, 0], picked.intercepts[0]], [2, 1])


@every_frame
@pytest.mark.parametrize("name", IDS)
@pytest.mark.parametrize("order", [shuffled, lambda same: same, lambda y: shuffled(y).reset_index(drop=True)])
def test_rows_are_matched_by_a_shared_column_of_ids(convert, name, order, xy):
    x, y = (part.assign(**{name: IDS[name]}) for part in xy)
    assert_exact(owlfast.select(convert(x), convert(order(y)), 1, ridge=0))
    assert_exact(owlfast.select(convert(x[:100]), convert(order(y)), 1, ridge=0))


@pytest.mark.parametrize("name", ["sample", None])
@pytest.mark.parametrize("of_x", [FRAMES["pandas"], through_parquet])
@pytest.mark.parametrize("of_y", [FRAMES["pandas"], through_parquet])
def test_an_index_matches_wherever_it_is_stored(name, of_x, of_y, xy):
    x, y = (part.set_axis(pd.Index(IDS["sample"], name=name)) for part in xy)
    assert_exact(owlfast.select(of_x(x), of_y(shuffled(y)), 1, ridge=0))


def test_ids_match_between_an_index_and_a_column_and_under_two_names(xy):
    x, y = (part.assign(id=IDS["id"]) for part in xy)
    assert_exact(owlfast.select(x.set_index("id"), pl.from_pandas(shuffled(y)), 1, ridge=0))
    assert_exact(owlfast.select(pl.from_pandas(x), shuffled(y).set_index("id").y, 1, ridge=0))
    assert_exact(owlfast.select(pl.from_pandas(x), pl.from_pandas(shuffled(y).rename(columns={"id": "patient_id"})), 1, ridge=0))


def test_weights_are_matched_by_ids(xy):
    x, y = (part.assign(id=IDS["id"]) for part in xy)
    weights = pd.DataFrame({"id": IDS["id"], "w": np.arange(150) % 2})
    spoilt = y.y.where(weights.w > 0, 100).to_numpy()
    picked = owlfast.select(pl.from_pandas(x), spoilt, 1, ridge=0, weights=pl.from_pandas(shuffled(weights)))
    assert_exact(picked)


@every_frame
def test_ids_that_cannot_be_matched_are_refused_with_the_cause(convert, xy):
    x, y = (part.assign(sample=IDS["sample"]) for part in xy)
    for other, cause in (("new", "no row for 's0'"), ("s1", "'s1' twice"), (None, "a row has none")):
        with pytest.raises(ValueError, match=cause):
            owlfast.select(convert(x), convert(y.assign(sample=[other, *IDS["sample"][1:]])), 1)


@every_frame
def test_an_estimator_takes_no_id_as_a_target(convert, xy):
    x, y = (part.assign(id=IDS["number"]) for part in xy)
    for estimator in (OwlRegressor(1), OwlSelector(1)):
        with pytest.raises(ValueError, match="share the ids in 'id'"):
            estimator.fit(convert(x), convert(shuffled(y).reset_index(drop=True)))


def test_a_range_beside_its_own_numbers_in_another_order_is_not_guessed_at(xy):
    x, y = xy
    with pytest.raises(ValueError, match="in another order"):
        owlfast.select(through_parquet(x), through_parquet(shuffled(y)), 1)


def test_targets_that_the_data_holds_too_are_no_ids(xy):
    frame = xy[0].assign(y=xy[1].y, kind=["u", "v"] * 75)
    assert owlfast.select(frame, frame[["y", "kind"]], 1, ignore=["y", "kind"]).outputs == ["y", "kind=u", "kind=v"]


@pytest.mark.parametrize("convert", [FRAMES["pandas"], FRAMES["Arrow"], through_parquet])
def test_a_category_of_numbers_stays_one(convert, xy):
    frame = convert(xy[0].assign(dose=pd.Categorical([5, 10, 20] * 50)))
    levels = ["dose=5", "dose=10", "dose=20"]
    assert owlfast.select(frame, targets="dose", count=1).outputs == levels
    assert owlfast.select(frame, targets="dose", count=1, classes=False).outputs == ["dose"]
    assert owlfast.select(frame, count=1, categories=True).outputs[20:] == levels
    assert "'dose'" in owlfast.select(frame, count=1).notices[0]


@pytest.mark.parametrize("convert", [*FRAMES.values(), pd.DataFrame.to_numpy], ids=[*FRAMES, "array"])
@pytest.mark.parametrize("missing", [None, "drop-rows", "mean"])
def test_an_empty_column_is_left_out(convert, missing, xy):
    x, y = xy
    picked = owlfast.select(convert(x.assign(x1=np.nan)), y.y.to_numpy(), 1, ridge=0, missing=missing, names=x.columns)
    assert_exact(picked)
    assert (picked.indices.tolist(), picked.notices[0]) == ([4], "Left out 1 column(s) with no values: 'x1'.")


def test_a_model_of_float32_far_from_zero_loses_nothing(tmp_path):
    a = (1e6 + np.random.default_rng(0).standard_normal((200, 5))).astype("f4")
    y = (0.7 * (a[:, :2].astype("f8") - 1e6).sum(1)).astype("f4")
    assert_allclose(OwlRegressor(2, ridge=0).fit(a, y).predict(a), y, atol=1e-6)

    picked = owlfast.select(a, y, 2, ridge=0, save=tmp_path / "s.json")
    saved = json.loads((tmp_path / "s.json").read_text())
    assert_allclose((a[:, picked.indices] @ saved["coefficients"] + saved["intercepts"])[:, 0], y, atol=1e-6)
