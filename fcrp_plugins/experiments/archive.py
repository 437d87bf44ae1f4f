"""What makes a results folder an archive: the definition, the user's code, the environment and the best solutions."""

import math
import os
import platform
import re
from collections.abc import Iterable, Mapping
from functools import cache, partial
from importlib.metadata import distributions
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import tomli_w

from fcrp_plugins.core.digest import package_digest, user_sources
from fcrp_plugins.core.files import atomic
from fcrp_plugins.core.problem import Problem
from fcrp_plugins.core.references import reference_to
from fcrp_plugins.core.registry import solver_reference
from fcrp_plugins.core.scaling import config_values
from fcrp_plugins.core.settings import Settings
from fcrp_plugins.core.solver import Solver
from fcrp_plugins.core.version import VERSION
from fcrp_plugins.experiments.batch_file import BatchFile
from fcrp_plugins.experiments.experiment_file import Experiment, set_elsewhere
from fcrp_plugins.experiments.journal import Journal
from fcrp_plugins.experiments.outcome import PROBLEM_STATE, Task, without_folders
from fcrp_plugins.experiments.outputs import Outputs
from fcrp_plugins.experiments.scoreboard import Case, Runs, case_of

DEFINITION, BEST, ENVIRONMENT = "definition", "best", "environment.txt"


def write_definition(experiment: Experiment, outputs: Outputs) -> list[Path]:
    """All that the runs were made from. Returns the definition and the environment."""
    file, environment = experiment.file, outputs.write_text(ENVIRONMENT, _environment())
    if file.path and holds(outputs.folder, file):
        return [file.path, environment]
    problems = {case_of(task): task.problem for task in experiment.tasks}
    solvers = {task.label: task.solver for task in experiment.tasks}
    contents = {path.name: path.read_bytes() for path in experiment.inputs}
    for subject in [*{type(each): each for each in problems.values()}.values(), *solvers.values()]:
        for name, text in user_sources(subject).items():
            _add(contents, name, text)
    # A Problem object has no file of its own, and its name may be that of another instance's.
    objects = {case: problem for case, problem in problems.items() if PROBLEM_STATE in vars(problem)}
    places = {case: f"instances/{name}" for case, name in folder_names(problems).items() if case in objects}
    for case, problem in objects.items():
        contents |= _input_of(problem, places[case])
    if file.path:
        name, contents[file.path.name] = file.path.name, file.path.read_bytes()
    else:
        instances = [*(source for source in file.instances if isinstance(source, str)), *places.values()]
        variants = file.variants or sorted({case.variant for case in problems if objects and case.variant})
        name = f"{file.name}.toml"
        contents[name] = definition_toml(file, instances=instances, variants=variants or None).encode()
    for each, content in contents.items():
        outputs.write(f"{DEFINITION}/{each}", partial(_write_bytes, content))
    return [outputs.folder / DEFINITION / name, environment]


def holds(folder: Path, file: BatchFile) -> bool:
    """Whether the file that is being run is the archive's own copy, which must then stay where it is."""
    return file.path is not None and (folder / DEFINITION).resolve() in file.path.resolve().parents


def _add(contents: dict[str, bytes], name: str, text: bytes) -> None:
    """Two plugins may each have a `helpers.py`, and two solvers different cells of one notebook."""
    if name == "notebook.py" and name in contents:
        contents[name] += b"" if text in contents[name] else b"\n\n" + text
    elif contents.setdefault(name, text) != text:
        _add(contents, f"other/{name}", text)


def _input_of(problem: Problem, place: str) -> dict[str, bytes]:
    with TemporaryDirectory() as temporary:
        problem.write_input(folder := Path(temporary, "input"))
        files = {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}
    files |= {name: text.encode() for name, text in problem.record_documents().items()}
    return {f"{place}/{name}": content for name, content in files.items()}


def _write_bytes(content: bytes, path: Path) -> None:
    with atomic(path) as temporary:
        temporary.write_bytes(content)


def write_best(runs: Runs, journal: Journal, outputs: Outputs) -> None:
    """The cheapest solution of each problem, in a folder of its own."""
    names = folder_names(case_of(task) for task, _ in runs)
    best: dict[Case, tuple[float, Task]] = {}
    for task, outcome in runs:
        if outcome.objective is not None and outcome.objective < best.get(case_of(task), (math.inf,))[0]:
            best[case_of(task)] = outcome.objective, task
    for case, (_, task) in best.items():
        for name, text in getattr(journal.read(task), "documents", {}).items():
            outputs.write_text(f"{BEST}/{names[case]}/{name}", text)


def folder_names(cases: Iterable[Case]) -> dict[Case, str]:
    """A name for each that any file system takes, and tells from the others."""
    names: dict[Case, str] = {}
    taken: set[str] = set()
    for case in dict.fromkeys(cases):
        name = stem = re.sub(r"[^\w.+-]+", "-", str(case))[-60:].strip(".-") or "instance"
        for number in range(2, len(taken) + 2):
            if name.casefold() not in taken:
                break
            name = f"{stem}-{number}"
        names[case] = name
        taken.add(name.casefold())
    return names


def definition_toml(file: BatchFile, **changes: Any) -> str:
    """A mapping as the text of a file. A Solver object is spelt out in full, and a Problem object by its name."""
    return tomli_w.dumps({key: _plain(value) for key, value in (file.given | changes).items() if value is not None})


def _plain(value: Any) -> Any:
    if isinstance(value, Solver):
        settings = {"solver": solver_reference(value), **config_values(value)}
        return without_folders(_plain(settings))  # the archive has the code beside it
    if isinstance(value, Settings):
        return _plain(value.model_dump())
    if isinstance(value, Mapping):
        table = {str(key): _plain(each) for key, each in value.items()}
        if not isinstance(solver := value.get("solver"), Solver):
            return table
        overruled = set_elsewhere(table, type(solver))
        return {key: each for key, each in table.pop("solver").items() if key not in overruled} | table
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple | range | set):
        return list(map(_plain, value))
    if isinstance(value, Problem | type):
        return value.name if isinstance(value, Problem) else reference_to(value)
    if isinstance(value, str | int | float):
        return value
    return "none" if value is None else getattr(value, "__qualname__", None) or str(value)


@cache
def _environment() -> str:
    """pip installs from it."""
    packages = {f"{each.name}=={each.version}" for each in distributions() if each.name}
    facts = [
        f"fcrp-plugins {VERSION}, with sources {package_digest()}",
        f"{platform.python_implementation()} {platform.python_version()} on {platform.platform()}",
        f"{_processor()}, {os.cpu_count()} cores",
    ]
    return "\n".join([*(f"# {fact}" for fact in facts), *sorted(packages, key=str.casefold), ""])


def _processor() -> str:
    """Python does not know its name on Linux."""
    details = Path("/proc/cpuinfo")
    model = re.search(r"^model name\s*: (.*)", details.read_text(), re.MULTILINE) if details.is_file() else None
    return model[1] if model else platform.processor() or platform.machine()
