"""Set up .venv if need be, then run the product or its checks.

python3 run.py solve de-338   any fcrp command
python3 run.py test           the tests
python3 run.py lint           ruff, mypy and the import contract
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
BIN = VENV / ("Scripts" if os.name == "nt" else "bin")
LINTERS = (["ruff", "check"], ["ruff", "format", "--check"], ["mypy"], ["lint-imports"])


def set_up(extras: str) -> None:
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    stamp = VENV / "installed"
    if stamp.exists() and stamp.read_text() in (wanted + extras, wanted + "[dev]"):
        return
    print(f"Installing into {VENV}. This takes a few minutes, once.", file=sys.stderr)
    venv.create(VENV, with_pip=True, symlinks=os.name != "nt")
    install = [str(BIN / "python"), "-m", "pip", "install", "--quiet", "--editable", f".{extras}"]
    if subprocess.call(install, cwd=ROOT, stdout=sys.stderr):
        sys.exit("The installation failed: see above.")
    stamp.write_text(wanted + extras)


def main(command: str = "--help", *arguments: str) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 - this script may be started by any Python
        sys.exit("fcrp-plugins needs Python 3.11 or later.")
    set_up("[dev]" if command in ("test", "lint") else "")
    if command == "lint":
        return max(subprocess.call([str(BIN / tool), *options], cwd=ROOT) for tool, *options in LINTERS)
    if command == "test":
        return subprocess.call(
            [str(BIN / "python"), "-m", "pytest", "-n", "auto", "--maxprocesses=4", "-m", "not slow", *arguments],
            cwd=ROOT,
        )
    fcrp = [str(BIN / "python"), "-m", "fcrp_plugins", command, *arguments]
    if os.name == "nt":
        return subprocess.call(fcrp)
    os.execv(fcrp[0], fcrp)  # so that Ctrl-C reaches the solver alone


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
