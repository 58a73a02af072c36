"""The package and the owl tool give the same answers."""

import numpy as np
import pandas as pd
import planted
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import owlfast


def assert_same(ours, tools, path="result"):
    if isinstance(tools, dict):
        # The tool's notices speak of files too.
        for key in tools.keys() - {"seconds", "notices"}:
            assert_same(ours[key], tools[key], f"{path}.{key}")
    elif isinstance(tools, list):
        assert len(ours) == len(tools), path
        for place, pair in enumerate(zip(ours, tools, strict=True)):
            assert_same(*pair, f"{path}[{place}]")
    else:
        assert ours == (pytest.approx(tools, rel=1e-6, abs=1e-7) if isinstance(tools, float) else tools), path


def flags(options):
    def words(name, value):
        if isinstance(value, bool):
            return f"--{name}" if value else f"--no-{name}"
        return f"--{name} '{','.join(map(str, value)) if isinstance(value, list) else value}'"

    return " ".join(words(name.replace("_", "-"), value) for name, value in options.items())


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"sigma": 0.05, "rank": 5, "plain": True, "effort": "fast", "seed": 3, "threads": 1},
        {"method": "owl", "alpha": 0.5, "gamma": 0.01, "optimality": 1e-8, "reduce": False, "keep": [1], "exclude": [2, 3]},
        {"path": 5, "path_end": 0.2, "backend": "managed"},
        {"count": 6, "group_size": 2, "keep": "group:7"},
        {"count": 4, "nonnegative": True, "sum_to_one": True},
        {"posterior": True},
    ],
    ids=flags,
)
def test_recover(options, tool, tmp_path):
    a, y, _, _ = planted.recovery(noise=0.05)
    np.save(tmp_path / "A.npy", a)
    np.save(tmp_path / "Y.npy", y)
    found = owlfast.recover(a, y, **options)
    assert_same(found.to_dict(), tool(f"recover A.npy Y.npy --json --out Z.npy {flags(options)}"))
    assert all(np.array_equal(getattr(found, name), found.to_dict()[name]) for name in ("indices", "status", "residual", "certified"))
    assert_allclose(found.Z, np.load(tmp_path / "Z.npy"), atol=1e-7)


def test_recover_complex_and_sparse_with_a_covariance(tool, tmp_path):
    a, y, _, _ = planted.recovery(noise=0.05, dtype=complex)
    covariance = np.eye(len(a)) + 0.1
    sparse.save_npz(tmp_path / "A.npz", sparse.csr_array(a))
    np.save(tmp_path / "Y.npy", y)
    np.save(tmp_path / "C.npy", covariance)
    found = owlfast.recover(sparse.csr_array(a), y, noise_covariance=covariance)
    assert_same(found.to_dict(), tool("recover A.npz Y.npy --noise-covariance C.npy --json"))


@pytest.fixture
def survey(tmp_path):
    x, y = planted.regression(n=12)
    random = np.random.default_rng(1)
    frame = pd.DataFrame(x).add_prefix("x")
    frame.insert(3, "soil", random.choice(["clay", "sand", "loam"], len(x)))
    frame["gappy"] = np.where(random.random(len(x)) < 0.1, np.nan, y[:, 1] + random.standard_normal(len(x)))
    frame["site"] = random.integers(0, 12, len(x))
    frame["weight"] = random.uniform(0.5, 2, len(x))
    frame["crop"] = y[:, 0] + 8 * (frame["soil"] == "clay")
    frame["grade"] = np.where(y[:, 1] > np.median(y[:, 1]), "good", "poor")
    frame.to_csv(tmp_path / "survey.csv", index=False)
    return frame


@pytest.mark.parametrize(
    "options",
    [
        {"count": 5, "ignore": "gappy", "curve": 6, "keep": "x0", "exclude": ["x2", 8]},
        {"tolerance": 0.3, "missing": "drop-rows", "standardize": False, "method": "greedy"},
        {"targets": "grade", "missing": "mean", "weights": "weight", "fold_by": "site", "seed": 4},
        {"targets": "crop", "categories": True, "as_categories": "site", "count": 4, "ridge": "auto", "missing": "drop-rows"},
        {"targets": ["crop", "site"], "ignore": ["gappy", "weight"], "group_size": 3, "count": 2, "ridge": 0.1, "folds": 3},
    ],
    ids=flags,
)
def test_select(options, survey, tool):
    assert_same(owlfast.select(survey, **options).to_dict(), tool(f"select survey.csv --json {flags(options)}"))


def test_ids_and_codes_are_read_alike(tool, tmp_path):
    random = np.random.default_rng(0)
    clusters = np.sort(random.integers(0, 4, 5000))
    frame = pd.DataFrame(random.standard_normal((5000, 6)) + 2 * np.eye(6)[clusters]).add_prefix("x").assign(n=range(5000), code=clusters)
    frame.to_csv(tmp_path / "t.csv", index=False)
    picked, tools = owlfast.select(frame, targets="code", count=4, ridge=0), tool("select t.csv --targets code --count 4 --ridge 0 --json")
    assert_same(picked.to_dict(), tools)
    assert (sorted(picked.names), picked.outputs) == (["x0", "x1", "x2", "x3"], ["code=0", "code=1", "code=2", "code=3"])
    assert len(picked.notices) == len(tools["notices"]) == 2


def test_select_from_a_sparse_table(tool, tmp_path):
    counts = sparse.random(200, 900, density=0.05, format="csr", random_state=1)
    labels = np.argmax(counts[:, :3].toarray(), axis=1)
    sparse.save_npz(tmp_path / "X.npz", counts)
    np.save(tmp_path / "y.npy", labels)
    picked = owlfast.select(counts, labels, 8, classes=True, folds=3)
    assert_same(picked.to_dict(), tool("select X.npz --targets y.npy --classes --count 8 --folds 3 --json"))


def test_the_tool_applies_a_saved_selection(survey, tool, tmp_path):
    # pandas writes these codes as 3.0, where the selection has 3.
    survey["site"] = survey["site"].astype(float)
    survey.to_csv(tmp_path / "survey.csv", index=False)
    options = {"categories": True, "as_categories": "site", "keep": "site", "ignore": "gappy"}
    picked = owlfast.select(survey, targets="crop", count=5, save=tmp_path / "model.json", **options)
    tool("apply model.json survey.csv --predict --out predicted.npy")
    terms = pd.get_dummies(survey.astype({"site": int}), columns=["soil", "site", "grade"], prefix_sep="=")[picked.terms].to_numpy(float)
    assert "soil" in picked.names
    assert_allclose(np.load(tmp_path / "predicted.npy"), terms @ picked.coefficients + picked.intercepts)
