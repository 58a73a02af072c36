import pickle
import warnings

import numpy as np
import pandas as pd
import planted
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.datasets import load_diabetes, load_digits, load_iris, load_wine
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, ShuffleSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import owlfast
from owlfast import OwlClassifier, OwlRegressor, OwlSelector


@pytest.mark.filterwarnings("ignore::owlfast.NoticeWarning", "ignore:No features were selected")
@parametrize_with_checks(
    [OwlSelector(), OwlSelector(1), OwlSelector(3), OwlRegressor(), OwlRegressor(2), OwlRegressor(12), OwlClassifier(), OwlClassifier(2)],
    expected_failed_checks=lambda one: {"check_estimators_nan_inf": "The gap is in a dropped column."} if one.count == 1 else {},
)
def test_scikit_learns_checks(estimator, check):
    check(estimator)


def test_the_selector_keeps_a_frames_names(wdbc):
    labels = wdbc.pop("diagnosis")
    selector = OwlSelector(4, keep=wdbc.columns[8]).set_output(transform="pandas").fit(wdbc, labels)
    names = owlfast.select(wdbc, labels, 4, keep=8).names
    assert selector.result_.names == names
    assert pickle.loads(pickle.dumps(selector)).transform(wdbc).equals(wdbc[[name for name in wdbc if name in names]])


@pytest.mark.parametrize(("load", "outputs"), [(load_iris, 3), (load_wine, 3), (load_digits, 10), (load_diabetes, 1)])
def test_the_selector_tells_classes_from_amounts_without_a_warning(load, outputs):
    x, y = load(return_X_y=True)
    x = x[:, x.std(axis=0) > 0]
    with warnings.catch_warnings(action="error"):
        assert len(OwlSelector(2).fit(x, y).result_.outputs) == outputs
        assert len(OwlRegressor(2).fit(x, y).result_.outputs) == 1


def test_the_selector_can_be_told_what_y_is():
    x, y = planted.regression()
    grades = np.digitize(y[:, 0], np.quantile(y[:, 0], [0.3, 0.6]))
    assert len(OwlSelector(2, classes=True).fit(x, grades).result_.outputs) == 3
    assert len(OwlSelector(2).fit(x, pd.Categorical(grades)).result_.outputs) == 3
    for amounts in (grades > 0, grades.astype(object), pd.Categorical(grades)):
        assert len(OwlSelector(2, classes=False).fit(x, amounts).result_.outputs) == 1
    assert_array_equal(OwlSelector(2, supervised=False).fit(x, grades).indices_, owlfast.select(x, count=2).indices)


@pytest.mark.parametrize("standardize", [True, False])
@pytest.mark.parametrize("fit_intercept", [True, False])
def test_the_intercept_does_not_depend_on_the_scaling(standardize, fit_intercept):
    x, y = planted.regression()
    model = OwlRegressor(3, ridge=0, standardize=standardize, fit_intercept=fit_intercept).fit(x, y + 100)
    peer = LinearRegression(fit_intercept=fit_intercept).fit(x[:, model.indices_], y + 100)
    assert_allclose(model.predict(x), peer.predict(x[:, model.indices_]))
    picked = owlfast.select(x, y + 100, 3, ridge=0, standardize=standardize, intercept=fit_intercept)
    assert_allclose(picked.intercepts, peer.intercept_)


def test_a_notice_is_a_warning():
    x, y = planted.regression()
    x[:, 0] = 1
    with pytest.warns(owlfast.NoticeWarning, match="constant"):
        OwlRegressor(2).fit(x, y)
    with pytest.warns(owlfast.NoticeWarning, match="count is 9, but there are only 4"):
        assert len(OwlSelector(9, group_size=2).fit(x[:, 1:9], y).result_.groups) == 4


def test_a_pipeline_is_told_that_nothing_predicts():
    random = np.random.default_rng(0)
    pipeline = make_pipeline(OwlSelector(), LinearRegression())
    with (
        pytest.warns(owlfast.NoticeWarning, match="Nothing predicts y, so OwlSelector chose no"),
        pytest.raises(ValueError, match="0 feature"),
    ):
        pipeline.fit(random.standard_normal((100, 20)), random.standard_normal(100))


@pytest.mark.parametrize("layout", [np.asarray, sparse.csr_array])
def test_the_regressor_is_least_squares_on_its_columns(layout):
    x, y = planted.regression()
    weights = np.linspace(0, 2, len(x))
    model = OwlRegressor(3, ridge=0).fit(layout(x), y, sample_weight=weights)
    peer = LinearRegression().fit(x[:, [2, 7, 11]], y, sample_weight=weights)
    assert np.flatnonzero(model.coef_.any(axis=0)).tolist() == [2, 7, 11]
    assert_allclose(model.predict(layout(x)), peer.predict(x[:, [2, 7, 11]]))


def test_a_splitter_gives_the_folds():
    x, y = planted.regression()
    patients = np.arange(len(x)) // 10
    assert sorted(OwlRegressor(cv=GroupKFold(3)).fit(x, y, fold_by=patients).indices_) == [2, 7, 11]
    with pytest.raises(ValueError, match="parts rows that share"):
        OwlRegressor(cv=list(KFold(4).split(x))).fit(x, y, fold_by=patients)
    assert sorted(OwlRegressor(cv=ShuffleSplit(3, random_state=0)).fit(x, y).indices_[:3]) == [2, 7, 11]


@pytest.mark.parametrize("workers", ["loky", "multiprocessing", "threading"])
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_grid_search_gives_the_same_with_several_jobs(workers, wdbc):
    from joblib import parallel_config

    labels = wdbc.pop("diagnosis")
    pipeline = make_pipeline(OwlSelector(), StandardScaler(), LogisticRegression())

    def search(jobs):
        return GridSearchCV(pipeline, {"owlselector__count": [1, 4]}, cv=3, n_jobs=jobs, error_score="raise").fit(wdbc, labels)

    alone = search(1)
    with parallel_config(backend=workers):
        shared = search(2)
    assert_array_equal(shared.cv_results_["mean_test_score"], alone.cv_results_["mean_test_score"])
    assert shared.best_score_ > 0.95
