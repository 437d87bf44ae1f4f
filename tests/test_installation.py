"""The package and a plugin, installed outside the checkout. Their dependencies come from the running Python."""

import csv
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT, fcrp, fcrp_json

OFFLINE = ["--quiet", "--no-deps", "--no-build-isolation", "--no-index"]


def pip(*arguments):
    subprocess.run([sys.executable, "-m", "pip", *map(str, arguments), *OFFLINE], check=True)


def install(source):
    shutil.rmtree("site", ignore_errors=True)
    pip("install", source, "--target", "site")
    return {**os.environ, "PYTHONPATH": str(Path("site").resolve())}


@pytest.mark.slow
def test_from_a_wheel_and_from_a_git_url():
    source = Path("source").resolve()
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "__pycache__", "results", "mlruns", "train"))
    for step in ("init -q", "add .", "-c user.name=test -c user.email=test@example.org commit -qm test"):
        subprocess.run(["git", *step.split()], cwd=source, check=True)
    pip("wheel", source, "--wheel-dir", "dist")
    for package in (next(Path("dist").iterdir()), f"git+{source.as_uri()}"):
        environment = install(package) | {"NUMBA_CACHE_DIR": str(Path("cache").resolve())}
        cold = not Path("cache").exists()
        line = ["site/bin/fcrp", "solve", "de-24", "--config", "rr-tuned", "--iterations", "5", "--no-track"]
        done = subprocess.run(line, env=environment, capture_output=True, text=True, check=True)
        assert "The plan is valid" in done.stdout
        assert "Compiling" in done.stderr or not cold
        where = subprocess.check_output(
            [sys.executable, "-c", "import fcrp_plugins as f; print(f.__file__)"], env=environment, text=True
        )
        assert Path(where.strip()).is_relative_to(Path("site").resolve())
    assert subprocess.run(line, env=environment, capture_output=True, text=True, check=True).stderr == ""


def test_the_example_plugin_through_solve_experiment_and_tune():
    source = (ROOT / "examples/plugin/fcrp_shake.py").read_text()
    assert len([line for line in source.splitlines() if line.strip()]) <= 25 and "numba" not in source
    environment = install(shutil.copytree(ROOT / "examples/plugin", Path("plugin").resolve()))
    assert fcrp_json("solvers", env=environment)["shake"]["package"] == "fcrp-shake"

    Path("e.toml").write_text('instances = ["de-338"]\niterations = 200\n[solvers.greedy]\n[solvers.shake]')
    fcrp("experiment", "e.toml", "--workers", 2, "--no-track", env=environment)
    greedy, shake = (
        float(row["objective"]) for row in csv.DictReader(Path("results/e/runs.csv").read_text().splitlines())
    )
    assert shake < 0.8 * greedy

    Path("s.toml").write_text('solver = "shake"\ntrain = ["de-60"]\ntest = ["de-24"]\ntrials = 3\niterations = 20')
    fcrp("tune", "s.toml", "--no-track", env=environment)
    assert (
        fcrp_json("solve", "de-24", "--config", "results/s/best.toml", "--workers", 2, "--no-track", env=environment)[
            "solver"
        ]
        == "shake"
    )
