"""Holds Python, C and the tool to what the last release showed, which is read from git, and to what every release pickled."""

import os
import pickle
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import planted
import pytest
import record_release
import scipy.io
import scipy.sparse
from conftest import ROOT
from sklearn.base import clone
from sklearn.datasets import dump_svmlight_file

import owlfast

COMMIT = (ROOT / "build/released.txt").read_text().strip()
RECORDS = {file.stem: pickle.loads(file.read_bytes()) for file in sorted((ROOT / "tests/python/released").glob("*.pickle"))}
PICKLES = {f"{commit} {name}": stored for commit, record in RECORDS.items() for name, stored in record["pickles"].items()}
HEADER = "src/Owl.Native/c/owlfast.h"


def released(path):
    shown = subprocess.run(["git", "show", f"{COMMIT}:{path}"], cwd=ROOT, capture_output=True, encoding="utf-8", check=False)
    if shown.returncode != 0 and "OWL_REQUIRE_NATIVE" not in os.environ:
        pytest.skip("It needs the history in git.")
    assert shown.returncode == 0, shown.stderr
    return shown.stdout


def assert_holds(now, before, path=""):
    """Fields may have been added."""
    if isinstance(before, dict):
        assert before.keys() <= now.keys(), path
        for name, value in before.items():
            assert_holds(now[name], value, f"{path}.{name}")
    elif isinstance(before, list):
        assert len(now) == len(before), path
        for item, value in zip(now, before, strict=True):
            assert_holds(item, value, path)
    elif isinstance(before, (float, complex)):
        assert now == pytest.approx(before, rel=1e-12, nan_ok=True), path
    else:
        assert now == before, path


@pytest.mark.parametrize("name", PICKLES)
def test_a_released_pickle_opens_whole(name):
    fresh, facts, used = PICKLES[name]
    for stored in (pickle.loads(fresh), pickle.loads(used), pickle.loads(pickle.dumps(pickle.loads(fresh)))):
        assert repr(stored).startswith(type(stored).__name__)
        assert_holds(record_release.facts(stored), facts)


@pytest.mark.parametrize("name", [name for name in PICKLES if name.endswith(("selector", "regressor"))])
def test_a_released_estimator_can_be_fitted_again(name):
    x, y = record_release.samples()
    stored = pickle.loads(PICKLES[name][0])
    for estimator in (clone(stored), stored):
        assert {2, 7, 11} <= set(estimator.fit(x, y).indices_)


def test_the_released_names_and_keywords_are_there():
    assert set(RECORDS[COMMIT]["names"]) <= set(owlfast.__all__)
    for name, before in RECORDS[COMMIT]["signatures"].items():
        now, by_position = record_release.parameters(name), [parameter for parameter in before.items() if parameter[1]]
        assert list(now.items())[: len(by_position)] == by_position, name
        assert before.keys() <= now.keys(), name


def test_new_results_have_the_released_fields():
    made = record_release.make()
    for name, (_, facts, _) in RECORDS[COMMIT]["pickles"].items():
        assert facts.keys() <= record_release.facts(made[name]).keys(), name


@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "docs/measurements.md"])
def test_the_released_python_examples_run(page, tmp_path, monkeypatch):
    a, y, _, rows = planted.recovery()
    names = {"np": np, "pd": pd, "A": a, "Y": y, "X": planted.regression()[0]}
    (tmp_path / "samples").symlink_to(ROOT / "samples")
    monkeypatch.chdir(tmp_path)
    for example in re.findall("```python\n(.*?)```", released(page), re.DOTALL):
        exec(example, names)  # noqa: S102

    if page == "docs/measurements.md":
        assert owlfast.recover(np.load("A.npy"), np.load("Y.npy")).indices.tolist() == [48, 89, 121]
    else:
        assert (names["found"].indices.tolist(), len(names["picked"].indices)) == (rows.tolist(), 10)


@pytest.fixture(scope="module")
def examples_files(tmp_path_factory):
    """A folder with the files that the released commands name."""
    folder, random = tmp_path_factory.mktemp("examples"), np.random.default_rng(0)
    a, y, _, _ = planted.recovery(noise=0.005)
    library, shares = random.random((40, 30)), random.dirichlet(np.ones(12), 20).T
    arrays = {"A": a, "Y": y, "leadfield": a, "eeg": y, "noise": np.eye(40), "library": library, "pixels": library[:, :12] @ shares}
    for name, array in arrays.items():
        np.save(folder / name, array)
    scipy.io.savemat(folder / "data.mat", {"A": a, "Y": y})
    scipy.sparse.save_npz(folder / "A.npz", scipy.sparse.csc_array(a))

    x, targets = planted.regression()
    table = pd.DataFrame(x).add_prefix("x").assign(price=targets[:, 0], id=np.arange(len(x)))
    for name in ("data", "new", "january", "february"):
        table.sample(120, random_state=random).to_csv(folder / f"{name}.csv", index=False)
    for part in range(2):
        table[part::2].to_parquet(folder / f"part-{part}.parquet", index=False)
    owlfast.select(table, targets="price", count=3, ignore="id", save=str(folder / "selection.json"))

    topics = np.arange(300) % 3
    counts = scipy.sparse.csr_matrix(random.poisson(np.where(np.arange(140) % 3 == topics[:, None], 0.6, 0.1)), dtype=float)
    scipy.io.savemat(folder / "genes.mat", {"X": counts.toarray(), "Y": topics[:, None]})
    scipy.io.mmwrite(folder / "words.mtx", counts)
    (folder / "topics.txt").write_text("topic\n" + "".join(f"topic {topic}\n" for topic in topics))
    dump_svmlight_file(counts, topics, str(folder / "train.svm"))
    cells = anndata.AnnData(counts, layers={"counts": counts})
    cells.obs["cell_type"], cells.obs["donor"] = pd.Categorical(topics), pd.Categorical(np.arange(300) % 5)
    cells.write_h5ad(folder / "cells.h5ad")
    shutil.copytree(ROOT / "samples", folder / "samples")
    return folder


@pytest.mark.parametrize("page", ["command-line", "distributed", "formats", "measurements", "prediction", "sparse", "structure"])
def test_the_released_commands_run(page, examples_files, tmp_path):
    commands = re.findall(r"^    (?:\$ )?((?:mpiexec -n \d+ )?owl .*)", released(f"docs/{page}.md"), re.MULTILINE)
    can_launch = shutil.which("mpiexec") is not None or "OWL_REQUIRE_NATIVE" in os.environ
    folder = shutil.copytree(examples_files, tmp_path / "examples")
    assert commands
    for command in (command for command in commands if can_launch or not command.startswith("mpiexec")):
        line = command.replace("owl ", shlex.join(shlex.split(os.environ["OWL_TOOL"])) + " ", 1)
        done = subprocess.run(line, shell=True, cwd=folder, capture_output=True, text=True, check=False)
        assert done.returncode == 0, f"{command}\n{done.stderr}"


def header_promises(before, now):
    """C that compiles after the header `now` only if that keeps every name, value, layout and signature of the header `before`."""
    before, now = (re.sub(r"/\*.*?\*/", "", header, flags=re.DOTALL) for header in (before, now))

    def structs(header):
        return dict(re.findall(r"typedef struct (\w+) \{(.*?)\}", header, re.DOTALL))

    def names(body):
        """Of the fields. That of a pointer to a function is in its first brackets."""
        return [re.search(r"\w+(?=\)\(|(\[\w+\])?$)", field)[0] for field in body.strip().split(";")[:-1]]

    claims = [f"{name} == {value}" for name, value in re.findall(r"\b(OWL_\w+) (?:= )?(\d+)", before)]
    claims += [f"sizeof({name}) == sizeof(int)" for name in re.findall(r"typedef enum (\w+)", before)]
    lines = [*re.findall(r"^(?:owl_code|void) owl_[^;]*;", before, re.MULTILINE), "static void use(void) { (void)OWL_GIVEN(1).is_given; }"]
    for name, body in structs(before).items():
        lines.append(f"typedef struct {{{body}}} was_{name};")
        for field in names(body):
            claims.append(f"offsetof({name}, {field}) == offsetof(was_{name}, {field})")
            claims.append(f"__builtin_types_compatible_p(__typeof__((({name} *)0)->{field}), __typeof__(((was_{name} *)0)->{field}))")

        # Only a struct with a size may grow, and not into its old padding, where an old program may have left anything.
        added = [field for field in names(structs(now).get(name, "")) if field not in names(body)]
        claims += [f"{int('size' in names(body))} && offsetof({name}, {field}) >= sizeof(was_{name})" for field in added]
    return "\n".join([*lines, *(f'_Static_assert({claim}, "{claim}");' for claim in claims)])


def header_faults(header):
    source = header + header_promises(released(HEADER), header)
    return subprocess.run(
        ["cc", "-std=c11", "-fsyntax-only", "-x", "c", "-"], input=source, capture_output=True, text=True, check=False
    ).stderr


def test_the_header_keeps_what_was_released():
    assert header_faults((ROOT / HEADER).read_text(encoding="utf-8")) == ""


@pytest.mark.parametrize(
    ("text", "change"),
    [
        ("OWL_STALLED = 4", "OWL_STALLED = 10"),
        ("int32_t plain;", "int32_t simple;"),
        ("int32_t plain;", "float plain;"),
        ("int32_t plain;", "int32_t added; int32_t plain;"),
        ("} owl_column;", "int32_t added; } owl_column;"),
        ("} owl_select_options;", "int32_t added; } owl_select_options;"),
        ("owl_describe(owl_call *call)", "owl_describe(owl_call *call, int added)"),
    ],
)
def test_a_broken_header_would_be_seen(text, change):
    assert header_faults(released(HEADER)) == ""
    assert "error" in header_faults(released(HEADER).replace(text, change))


@pytest.mark.parametrize("header", ["released", "today's"])
def test_the_released_c_example_runs(header, tmp_path):
    (tmp_path / "example.c").write_text(released("samples/C/example.c"), encoding="utf-8")
    (tmp_path / "owlfast.h").write_text(released(HEADER) if header == "released" else (ROOT / HEADER).read_text("utf-8"), encoding="utf-8")
    library = Path(owlfast.__file__).parent
    subprocess.run(["cc", "example.c", "-I.", f"-L{library}", f"-Wl,-rpath,{library}", "-lowlfast", "-lm"], cwd=tmp_path, check=True)
    printed = subprocess.check_output([tmp_path / "a.out"], text=True)
    assert all(text in printed for text in ("certified rows 3 17 29", "finds 3 rows", "3 columns are chosen")), printed
