"""What an experiment's folder gives a paper: figures, tables, plots and the archive."""

import csv
import json
import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from support import ROOT

from fcrp_plugins import Found, InputError, Problem, Solver, Verdict, read_results, run_experiment
from fcrp_plugins.experiments.canvas import drawing
from fcrp_plugins.experiments.plots import plot_convergence
from fcrp_plugins.experiments.text_table import TextTable


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Each run halves its excess over its last cost with every tenth of a unit of work."""

    class Scaled(Problem):
        digest = "the same for all"

        def __init__(self, name, size):
            self.name, self.size = name, size

        @classmethod
        def load(cls, source, variant=None, folder=None):
            raise NotImplementedError

        def check(self, solution):
            return Verdict(self.size * solution)

    class Falling(Solver):
        last: float = 1.0
        bound: float | None = None

        def search(self, problem, run):
            run.bound = self.bound and self.bound * problem.size
            for factor in (2, 1):
                run.add_work(0.1)
                run.log("factor", factor)
                yield Found(factor * self.last, factor * self.last * problem.size)

    place = tmp_path_factory.mktemp("paper")
    (place / "known.csv").write_text("instance,variant,objective\n007,,80\nNA,,1e6\n")
    definition = {
        "instances": [Scaled("007", 100), Scaled("NA", 1000)],
        "seeds": [11, 12],
        "work_limit": 1,
        "best_known": place / "known.csv",
        "solvers": {"=good": Falling(), "poor": {"solver": Falling(bound=0.5), "grid": {"last": [1.5]}}},
    }
    assert not run_experiment(definition, out=place / "paper", track=False).failures
    return place / "paper"


def test_excess_and_gap_worked_out_on_paper(folder):
    runs = read_results(folder).runs
    with (folder / "runs.csv").open() as file:
        assert list(runs.columns) == next(csv.reader(file)) and runs.columns[-1] == "excess"
    first = runs[runs.seed == 11]
    assert list(first.instance) == ["007", "007", "NA", "NA"] and set(runs.variant) == {""}
    assert list(first.solver) == ["=good", "poor last=1.5"] * 2
    assert list(first.excess) == [0.25, 0.875, 0, 0.5]
    assert list(first.gap) == pytest.approx([1 / 2, 2 / 3] * 2)


def test_curves_carry_work_and_a_solvers_own_series(folder):
    results = read_results(folder)
    assert list(results.curves.columns) == ["instance", "variant", "solver", "seed", "work", "seconds", "objective"]
    run = results.series.query("instance == '007' and solver == '=good' and seed == 12")
    assert run[["work", "objective", "factor"]].to_numpy().tolist() == [[0.1, 200, 2], [0.2, 100, 1]]
    assert results.outcome(results.runs.key[0]).documents == {"solution.txt": "1.0\n"}


def test_the_table(folder):
    table = read_results(folder).table(label="tab:mine")
    assert table.markdown().splitlines()[4:] == [
        "| 007 | **100.000** ± 0.000 | 150.000 ± 0.000 |",
        "| NA | **1,000.0** ± 0.0 | 1,500.0 ± 0.0 |",
        "| Mean gap (%) | **50.00** | 66.67 |",
        "| Mean excess (%) | **12.50** | 68.75 |",
        "| Mean cost | **550.00** | 825.00 |",
    ]
    assert table.latex().replace("tab:mine", "tab:paper") == (folder / "table.tex").read_text("utf-8")


def test_the_plots_show_what_was_worked_out_on_paper(folder):
    def steps(axes):
        return [dict(line.get_xydata().round(6).tolist()) for line in axes.get_lines()]

    results = read_results(folder)
    with drawing(9, 3) as canvas:
        profile, targets, ranks, curves = canvas.subplots(1, 4)
        good, poor = steps(results.plot_profile(profile))
        assert (good[0], good[25], poor[0], poor[50], poor[87.5]) == (0.5, 1, 0, 0.5, 1)
        good, poor = steps(results.plot_targets(targets, targets=[1.0, 0.25]))
        assert (good[0.1], good[0.2], poor.get(0.1), poor[0.2]) == (0.25, 1, None, 0.5)
        assert "critical difference 1.39" in results.plot_ranks(ax=ranks).get_xlabel()  # 1.96 / √2
        assert [text.get_text() for text in ranks.texts] == ["1.00", "2.00"]
        assert [line[0.2] for line in steps(results.plot_curves("NA", ax=curves))] == [1000, 1500]
    for name in ("performance_profile", "targets_reached", "mean_ranks", "objective_over_work", "factor_over_time"):
        assert (folder / f"{name}.png").stat().st_size and b"/Type3" not in (folder / f"{name}.pdf").read_bytes()


def test_the_folder_keeps_the_definition_the_code_and_the_environment(folder):
    definition = tomllib.loads((folder / "definition/paper.toml").read_text("utf-8"))
    assert definition["solvers"]["poor"].items() >= {"bound": 0.5, "grid": {"last": [1.5]}}.items()
    assert any("class Falling" in file.read_text("utf-8") for file in (folder / "definition").rglob("*.py"))
    assert (folder / "definition/known.csv").is_file() and "\nnumpy==" in (folder / "environment.txt").read_text()
    assert (folder / "best/007/solution.txt").read_text() == "1.0\n"


def test_a_folder_of_an_earlier_version(folder):
    old = Path(shutil.copytree(folder, "old"))
    (old / "runs/about").unlink()
    lines = (old / "runs.csv").read_text().splitlines()
    (old / "runs.csv").write_text("\n".join(line.rpartition(",")[0] for line in lines))
    for file in old.glob("runs/*.json"):
        entry = json.loads(file.read_text())
        entry["outcome"]["curve"] = [point[:4] for point in entry["outcome"]["curve"]]
        del entry["outcome"]["parts"]
        file.write_text(json.dumps(entry))
    results = read_results(old)
    assert set(results.runs.excess) == {0, 0.5} and results.curves.work.isna().all() and len(results.curves) == 16
    with pytest.raises(InputError, match="have no work"):
        results.plot_targets(effort="work")
    with pytest.raises(InputError, match=r"holds no runs\.csv"):
        read_results("nowhere")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_the_tables_compile_and_fit_the_page(folder):
    names = ["CO₂ ≤ 5 t", r"a_b & \c 100% $#{}~^", "[x] *Łódź ą", "北京 α", "x" * 12, "y" * 12, "z" * 12]
    wide, long = (
        TextTable("Δ", ["", *names], [[name, *["1,234,567 ± 8,900"] * 7] for name in rows], label="a ä", summary_rows=1)
        for rows in (names, names * 9)
    )
    inputs = "".join((folder / f"{name}.tex").read_text("utf-8") for name in ("table", "tests", "details"))
    body = rf"\begin{{document}}\ref{{tab:paper}}{inputs}{wide.latex()}{long.latex()}\end{{document}}"
    Path("paper.tex").write_text(r"\documentclass{article}\usepackage{booktabs,longtable}" + body, "utf-8")
    for _ in range(2):  # a long table learns its widths in the first pass
        done = subprocess.run(
            ["pdflatex", "-interaction=nonstopmode", "paper.tex"], capture_output=True, errors="replace"
        )
    assert done.returncode == 0 and "Overfull" not in done.stdout, done.stdout
    assert r"\newlabel{tab:paper}{{1}" in Path("paper.aux").read_text("utf-8")


def test_a_plot_is_the_same_whatever_matplotlib_is_set_to():
    """Without LaTeX on the path, and with a backend that is not installed."""
    Path("matplotlibrc").write_text("text.usetex: True\nsavefig.dpi: 20\nsavefig.bbox: tight\nlines.linewidth: 9")
    script = """
import os, pathlib, sys
from fcrp_plugins.experiments.plots import plot_convergence
plot_convergence([], pathlib.Path("theirs.png"))
assert os.environ["MPLBACKEND"] == "not-installed" and sys.modules["matplotlib"].rcParams["text.usetex"]
"""
    subprocess.run(
        [sys.executable, "-c", script], check=True, env=os.environ | {"MPLBACKEND": "not-installed", "PATH": ""}
    )
    plot_convergence([], Path("ours.png"))
    assert Path("theirs.png").read_bytes() == Path("ours.png").read_bytes()


@pytest.mark.slow
def test_the_notebook_of_a_paper_runs_in_a_real_kernel_and_resumes_in_another(command, monkeypatch):
    import nbformat
    from nbclient import NotebookClient

    def execute():
        notebook = NotebookClient(nbformat.read(ROOT / "examples/paper.ipynb", 4), timeout=900).execute()
        return notebook, {file: file.stat().st_mtime_ns for file in Path("results").glob("*/runs/*.json")}

    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    notebook, runs = execute()
    nbformat.write(notebook, "executed.ipynb")
    shown = {kind for cell in notebook.cells for output in cell.get("outputs", ()) for kind in output.get("data", ())}
    assert shown >= {"text/markdown", "image/png"}
    results = read_results("results/paper")
    assert list(results.runs.status) == ["ok"] * 54 and results.curves.work.notna().all()
    assert "class FixAndOptimise" in Path("results/paper/definition/notebook.py").read_text()
    best = min(Path("results/paper/best").iterdir())
    assert "is valid" in command("check", f"results/paper/definition/instances/{best.name}", best).out
    assert execute()[1] == runs
