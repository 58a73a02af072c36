"""These tests run on the installed wheel. `dotnet cake --target TestPython` sets that up, and OWL_TOOL with it."""

import json
import os
import re
import shlex
import subprocess
import sys
import textwrap
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture
def wdbc():
    return pd.read_csv(ROOT / "samples" / "wdbc.csv")


@pytest.fixture
def tool(tmp_path):
    """Runs owl in the test's folder. With --json it gives that, in snake case."""

    def snake(pairs):
        return {re.sub("[A-Z]", lambda capital: "_" + capital[0].lower(), key): value for key, value in pairs}

    def run(arguments):
        command = shlex.split(os.environ["OWL_TOOL"]) + shlex.split(arguments)
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120, check=False)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout, object_pairs_hook=snake) if "--json" in command else done.stdout

    return run


@pytest.fixture
def script():
    """Runs Python in a new process, in which planted.py can be imported. A hang fails the test."""

    def run(source, **variables):
        path = os.pathsep.join([str(Path(__file__).parent), os.environ.get("PYTHONPATH", "")])
        environment = os.environ | {"PYTHONPATH": path} | variables
        command = [sys.executable, "-W", "ignore::DeprecationWarning", "-c", textwrap.dedent(source)]
        done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=120, check=False)
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout.strip()

    return run
