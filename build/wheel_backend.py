"""Builds the wheel: for pip as a PEP 517 backend, and for `dotnet cake` as a script that is given the compiled library.

A wheel is a zip file with three small files of metadata. Writing those here means that a build needs nothing from PyPI.
"""

import base64
import hashlib
import platform
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PACKAGE = "owlfast"
NOTICES = "THIRD-PARTY-NOTICES.txt"


class UnsupportedOperation(Exception):
    """PEP 517's way to tell a frontend to build the wheel directly."""


def build_wheel(wheel_directory: str, config_settings: dict[str, str] | None = None, metadata_directory: str | None = None) -> str:
    if shutil.which("dotnet") is None:
        raise RuntimeError("Building owlfast from source needs the .NET 10 SDK, and `dotnet` is not on the path. Or install a wheel.")

    subprocess.run(["dotnet", "tool", "restore"], cwd=ROOT, check=True)
    subprocess.run(["dotnet", "cake", "--target", "CLibrary"], cwd=ROOT, check=True)
    return write_wheel(ROOT / "artifacts" / "c", Path(wheel_directory))


def build_sdist(sdist_directory: str, config_settings: dict[str, str] | None = None) -> str:
    raise UnsupportedOperation("The version comes from git, so the source of owlfast is its repository.")


def write_wheel(library: Path, folder: Path) -> str:
    binaries = {f"{PACKAGE}/{file.name}": file.read_bytes() for file in sorted(library.glob("*.so"))}
    version = python_version((library / "VERSION").read_text().strip())
    tag = f"py3-none-{platform_tag(list(binaries.values()))}"
    info = f"{PACKAGE}-{version}.dist-info"

    sources = sorted(file for file in (ROOT / "src" / PACKAGE).iterdir() if file.suffix in (".py", ".typed"))
    files = {f"{PACKAGE}/{file.name}": file.read_bytes() for file in sources} | binaries
    files[f"{info}/licenses/LICENSE"] = (ROOT / "LICENSE").read_bytes()
    files[f"{info}/licenses/{NOTICES}"] = (library / NOTICES).read_bytes()
    files[f"{info}/METADATA"] = metadata(version).encode()
    files[f"{info}/WHEEL"] = f"Wheel-Version: 1.0\nGenerator: {PACKAGE}\nRoot-Is-Purelib: false\nTag: {tag}\n".encode()
    records = [f"{name},sha256={digest(content)},{len(content)}\n" for name, content in files.items()]
    files[f"{info}/RECORD"] = "".join([*records, f"{info}/RECORD,,\n"]).encode()

    folder.mkdir(parents=True, exist_ok=True)
    wheel = folder / f"{PACKAGE}-{version}-{tag}.whl"
    with zipfile.ZipFile(wheel, "w") as archive:
        for name, content in files.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = (0o100755 if name in binaries else 0o100644) << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return wheel.name


def python_version(semantic: str) -> str:
    """MinVer's 1.2.0-alpha.0.7, seven commits on the way to 1.2.0, is 1.2.0.dev7. Its 1.2.0-rc.1.7 is 1.2.0rc1.post7."""
    parts = re.fullmatch(r"(\d+\.\d+\.\d+)(?:-(alpha|beta|rc)\.(\d+)(?:\.(\d+))?)?", semantic)
    if parts is None:
        raise ValueError(f"The version {semantic} has no form in Python. Tag releases as v1.2.0 or v1.2.0-rc.1.")

    release, phase, number, height = parts.groups()
    if phase is None:
        return release
    if (phase, number) == ("alpha", "0"):
        return f"{release}.dev{height or 0}"
    return f"{release}{'rc' if phase == 'rc' else phase[0]}{number}" + (f".post{height}" if height else "")


def platform_tag(binaries: list[bytes]) -> str:
    """The libraries link only to glibc, so the newest of its symbol versions that they name decides where they run."""
    minors = [int(minor) for binary in binaries for minor in re.findall(rb"\0GLIBC_2\.(\d+)", binary)]
    return f"manylinux_2_{max(minors)}_{platform.machine()}" if minors else f"linux_{platform.machine()}"


def metadata(version: str) -> str:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    lines = [
        "Metadata-Version: 2.1",
        f"Name: {project['name']}",
        f"Version: {version}",
        f"Summary: {project['description']}",
        f"License: {project['license']}",
        f"Requires-Python: {project['requires-python']}",
        *(f"Requires-Dist: {needed}" for needed in project["dependencies"]),
    ]
    for extra, dependencies in project["optional-dependencies"].items():
        lines += [f"Provides-Extra: {extra}", *(f'Requires-Dist: {needed}; extra == "{extra}"' for needed in dependencies)]
    return "\n".join([*lines, "Description-Content-Type: text/markdown", "", (ROOT / project["readme"]).read_text(encoding="utf-8")])


def digest(content: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()


if __name__ == "__main__":
    print(write_wheel(Path(sys.argv[1]), Path(sys.argv[2])))
