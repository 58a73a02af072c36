import ctypes
import importlib.metadata
import re
import runpy
import subprocess

import numpy as np
import pandas as pd
import planted
import pytest

import owlfast
from owlfast import _abi


def test_the_structs_are_those_of_the_header(root, tmp_path):
    expected, lines = [], []
    for struct in (kind for kind in vars(_abi).values() if isinstance(kind, type) and hasattr(kind, "_fields_")):
        name = "owl" + re.sub("[A-Z]", lambda capital: "_" + capital[0].lower(), struct.__name__)
        expected += [ctypes.sizeof(struct), *(getattr(struct, field).offset for field, _ in struct._fields_)]
        lines += [f"sizeof({name})", *(f"offsetof({name}, {field})" for field, _ in struct._fields_)]

    prints = "".join(f'printf("%zu ", {line});' for line in lines)
    source = f"#include <owlfast.h>\n#include <stdio.h>\nint main(void) {{ {prints} }}"
    compiler = ["cc", "-x", "c", "-", "-I", root / "src/Owl.Native/c", "-o", tmp_path / "sizes"]
    subprocess.run(compiler, input=source, text=True, check=True)
    assert len(expected) > 50
    assert [int(size) for size in subprocess.check_output([tmp_path / "sizes"]).split()] == expected


def test_the_wheel_needs_only_numpy_and_narwhals_and_has_the_librarys_version(root):
    python_version = runpy.run_path(root / "build/wheel_backend.py")["python_version"]
    assert [needed for needed in importlib.metadata.requires("owlfast") if "extra" not in needed] == ["numpy>=1.24", "narwhals>=2.0.1"]
    assert owlfast.__version__ == python_version(re.split("[ +,]", owlfast.describe())[1])
    tags = ["1.2.0", "1.2.0-alpha.0.7", "1.2.0-rc.1", "1.2.0-beta.2.7"]
    assert [python_version(tag) for tag in tags] == ["1.2.0", "1.2.0.dev7", "1.2.0rc1", "1.2.0b2.post7"]


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_manuals_examples_run(page, root, monkeypatch):
    examples = re.findall("```python\n(.*?)```", (root / page).read_text(encoding="utf-8"), re.DOTALL)
    a, y, _, rows = planted.recovery()
    names = {"np": np, "pd": pd, "A": a, "Y": y, "X": planted.regression()[0]}
    monkeypatch.chdir(root)
    for example in examples:
        exec(example, names)  # noqa: S102
    assert names["found"].indices.tolist() == rows.tolist()
