"""Runs the owl tool, and prints tables."""

import json
import os
import subprocess
from pathlib import Path
from typing import Any

import numpy as np
from peers import Array

Reply = dict[str, Any]


class Tool:
    def __init__(self, program: str, folder: Path) -> None:
        self.program = program
        self.folder = folder

    def save(self, name: str, values: Array) -> Path:
        np.save(self.folder / name, values)
        return self.folder / name

    def run(self, *arguments: object, threads: int = 1) -> Reply:
        command = [self.program, *map(str, arguments), "--json", "--threads", str(threads)]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        if not done.stdout:
            raise RuntimeError(done.stderr)
        return dict(json.loads(done.stdout))

    def predict(self, model: Path, data: Array) -> Array:
        predicted = self.folder / "predicted.npy"
        subprocess.run([self.program, "apply", model, self.save("new.npy", data), "--predict", "--out", predicted], check=True)
        return np.asarray(np.load(predicted))

    def timed(self, *arguments: object, threads: int = 1) -> Reply:
        return self.run(*arguments, "--repeat", 5, threads=threads)

    def limited(self, *arguments: object) -> str:
        reply = self.run(*arguments, "--time-limit", 0.5)
        return show(reply["seconds"]) + ("" if reply["indices"] else " (no rows)")


def show(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{1000 * seconds:.3g} ms"


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def heading(*cells: str) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))


def hide_native_libraries() -> None:
    """As for a user who has only NumPy."""
    for variable in ("OWL_NATIVE_DIR", "MKLROOT", "CONDA_PREFIX"):
        os.environ.pop(variable, None)
