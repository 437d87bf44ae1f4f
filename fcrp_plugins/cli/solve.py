"""Find a cheap, valid plan."""

from __future__ import annotations

import sys
from argparse import ArgumentParser, Namespace
from contextlib import nullcontext, redirect_stdout, suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fcrp_plugins.cli.arguments import (
    PLAN_HELP,
    add_instance,
    add_json,
    names_only_others,
    new_folder,
    read_with_plans,
    seconds,
    whole_number,
)
from fcrp_plugins.cli.bound import rounded_down
from fcrp_plugins.cli.figures import figures_as_json, say_figures, say_rules
from fcrp_plugins.cli.terminal import (
    FAILED,
    INTERRUPTED,
    OK,
    complain,
    progress_bar,
    say,
    say_costs,
    say_counts,
    say_ignored,
    say_json,
    warn,
)
from fcrp_plugins.core.errors import InputError, SolverError
from fcrp_plugins.model.wording import money, some_of

if TYPE_CHECKING:
    from fcrp_plugins.core.result import Result
    from fcrp_plugins.core.solver import Solver
    from fcrp_plugins.model.checker import Audit
    from fcrp_plugins.problem.fcrp import Fcrp

ANSWERS = ("before.json", "after.json", "limit-*.json", "change*.*", "bottlenecks.csv", "plan-*.json", "front.*")
"""What a question may have left in the folder, which must not seem to belong to the new plan."""


def define(parser: ArgumentParser) -> None:
    add_instance(parser)
    add = parser.add_argument
    add("--solver", metavar="NAME", help="one of `fcrp solvers`, or file.py:Class; by default lns")
    add("--time-limit", type=seconds, metavar="SECONDS", help="for the search; by default it suits the network's size")
    add("--iterations", type=whole_number(1), metavar="N", help="on its own, this makes the run repeatable")
    add("--work-limit", type=seconds, metavar="UNITS", help="repeatable too; a unit is about a second of one core")
    add("--target", type=float, metavar="COST", help="stop sooner, at a valid plan this cheap or cheaper")
    add("--seed", type=whole_number(0), metavar="N", help="by default 0")
    add(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="a parameter or a part, such as accept.history=500",
    )
    add("--config", metavar="FILE", help="a TOML file of settings, or the name of a bundled one")
    add("--workers", type=whole_number(1, 256), metavar="N", help="cores to search on; by default 1")
    add(
        "--bound",
        type=seconds,
        nargs="?",
        const=10.0,
        metavar="SECONDS",
        help="also find a lower bound, by default for 10 s; it takes one of several --workers",
    )
    add("--start", metavar="PLAN", help=f"continue from {PLAN_HELP}")
    add(
        "--pin",
        action="append",
        default=[],
        metavar="COMMODITY",
        help="keep this commodity's route from --start; may be repeated",
    )
    add(
        "--change-price",
        type=float,
        default=0.0,
        metavar="COST",
        help="change a route of --start only if that saves this much",
    )
    add("--checked", action="store_true", help="run your compiled parts as plain Python, to find the line of an error")
    add("--max-changes", type=whole_number(0), metavar="N", help="change at most this many routes of --start")
    add("--out", type=Path, metavar="DIR", help="by default a new folder under results/")
    add("--no-track", action="store_true", help="do not record the run in MLflow")
    add("--tag", action="append", default=[], metavar="NAME=VALUE", help="for the run in MLflow; may be repeated")
    add_json(parser)


def run(arguments: Namespace) -> int:
    from fcrp_plugins.api import solve
    from fcrp_plugins.core.registry import solver_name
    from fcrp_plugins.formats.saving import move_earlier
    from fcrp_plugins.problem.unservable import why_infeasible
    from fcrp_plugins.search.checked import checked_mode

    mode = checked_mode() if arguments.checked else nullcontext()
    with mode, redirect_stdout(sys.stderr):  # a plugin may print
        solver, options = _settings(arguments)
        problem, tags = _problem(arguments), _assignments("--tag", arguments.tag)
        warn(problem.instance.warnings)
        folder = arguments.out or new_folder(problem.name, problem.variant, solver_name(solver))
        failure = None
        try:
            with progress_bar(f"{solver_name(solver)} on {problem.name}") as update:
                track = not arguments.no_track
                result = solve(problem, solver, **options, out=folder, track=track, watch=update, tags=tags)
        except SolverError as error:
            if not error.result or not error.result.feasible:
                raise
            result, failure = error.result, str(error)
        finally:
            if not arguments.out:
                with suppress(OSError):
                    folder.rmdir()  # only if nothing was written
    if result.feasible and not failure:
        try:
            move_earlier(folder, ANSWERS)
        except OSError as error:
            warn([f"{error.filename} is from an earlier run, and cannot be moved ({error.strerror})."])
    reasons = {} if result.feasible or result.interrupted else why_infeasible(problem, result.solution)
    if arguments.json:
        remarks = {"error": failure, "reasons": reasons, "warnings": problem.instance.warnings}
        say_json(_as_json(problem, result, folder) | {"solver": solver_name(solver), **remarks})
    if failure:
        saved = f", and is in {folder / 'plan.json'}" if _is_saved(problem, result, folder) else ""
        complain(f"{failure}\nThe best valid plan so far costs {money(result.objective or 0.0)}{saved}.")
        return FAILED
    if result.feasible and not arguments.json:
        _summarise(problem, solver_name(solver), result, folder, options.get("target"))
    if not result.feasible:
        older = f" {folder / 'plan.json'} is from an earlier run." if (folder / "plan.json").exists() else ""
        complain(f"No feasible plan was found, so none was written.{_shortfall(problem, result)}{older}")
        for name, reason in reasons.items():
            complain(f"  {name}: {reason}")
        if result.solution is not None and not arguments.json:
            say_rules(problem.instance, _audit(problem, result), problem.variant)
    return INTERRUPTED if result.interrupted else OK if result.feasible else FAILED


def _audit(problem: Fcrp, result: Result) -> Audit:
    from fcrp_plugins.model.checker import check

    return check(problem.instance, result.solution, problem.variant)


def _left_over(problem: Fcrp, result: Result) -> list[str]:
    """The commodities that must be routed and are not."""
    missing = result.verdict.missing if result.verdict else ()
    return [name for name in missing if name in problem.instance.commodity_index]


def _shortfall(problem: Fcrp, result: Result) -> str:
    if left_over := _left_over(problem, result):
        return f" Left over: {some_of(left_over, 50)}."
    if not (result.verdict and problem.start):
        return ""
    fewest, start = result.verdict.counts["changed"], problem.start
    forced = len(start.dropped.keys() & start.original.keys())
    # If the search did with fewer changes, the dropped routes were only in each other's way, and explain nothing.
    why = f" {forced:,} routes of the start plan no longer hold." if 0 < forced <= fewest else ""
    return f" The fewest changes that it could reach are {fewest:,}, and --max-changes is {start.max_changes:,}.{why}"


def _is_saved(problem: Fcrp, result: Result, folder: Path) -> bool:
    """Whether plan.json holds this result, since writing it may be what failed."""
    assert result.verdict
    document = problem.documents(result.solution, result.verdict)["plan.json"]
    try:
        return (folder / "plan.json").read_bytes() == document.encode()
    except OSError:
        return False


def _settings(arguments: Namespace) -> tuple[Solver, dict[str, Any]]:
    """Flags and --set beat --config, which beats the defaults."""
    from fcrp_plugins.api import DEFAULT_SOLVER, RunOptions
    from fcrp_plugins.core.config import read_config
    from fcrp_plugins.core.part_fields import overridden
    from fcrp_plugins.core.registry import solver_class
    from fcrp_plugins.core.run import Limits
    from fcrp_plugins.core.scaling import configured
    from fcrp_plugins.core.settings import means_none

    config = read_config(arguments.config) if arguments.config else {}
    named, variant = config.pop("solver", None), config.pop("variant", None)
    arguments.variant = arguments.variant or variant
    kind = solver_class(arguments.solver or named or DEFAULT_SOLVER)
    options = {
        name: config.pop(name) for name in RunOptions.model_fields if name in config and name not in kind.model_fields
    }
    foreign = {key.partition(".")[0] for key in config} - kind.model_fields.keys()
    if named and arguments.solver not in (None, named) and foreign:
        raise InputError(f"{arguments.config} holds settings for {named}, not {arguments.solver}. Leave out --solver.")
    flags = {name: value for name in RunOptions.model_fields if (value := getattr(arguments, name)) is not None}
    budgets = Limits.model_fields.keys() - {"target"}
    if flags.keys() & budgets:
        options |= dict.fromkeys(budgets)
    optional = {parameter.name for parameter in kind.parameters() if parameter.optional}
    given = _assignments("--set", arguments.set)
    settings = {name: None if name in optional and means_none(value) else value for name, value in given.items()}
    source = " or ".join(filter(None, [arguments.config, arguments.set and "--set"])) or kind.__name__
    try:
        solver = configured(kind, overridden(kind, config, settings))
    except InputError as error:
        raise error.at(source) from None
    return solver, RunOptions.read(options | flags, source).model_dump()


def _assignments(flag: str, texts: list[str]) -> dict[str, str]:
    for text in texts:
        if "=" not in text:
            raise InputError(f"{flag} {text}: the value is missing. Write {flag} {text}=VALUE.")
    return {name.strip(): value.strip() for name, _, value in (text.partition("=") for text in texts)}


def _problem(arguments: Namespace) -> Fcrp:
    from fcrp_plugins.formats.sheet import clean
    from fcrp_plugins.formats.tables import unknown
    from fcrp_plugins.problem.fcrp import Fcrp

    if not arguments.start and (arguments.pin or arguments.change_price or arguments.max_changes is not None):
        raise InputError("--pin, --change-price and --max-changes refer to an earlier plan. Name it with --start.")
    instance, variant, plans = read_with_plans(arguments, *filter(None, [arguments.start]), strict=False)
    problem = Fcrp(instance, variant)
    for plan in plans:
        pinned = plan.pinned | set(map(clean, arguments.pin))
        for name in sorted(pinned - plan.pinned - instance.commodity_index.keys()):
            raise InputError(
                f"--pin: {unknown('commodity', name, instance.commodity_index, 'Give one --pin for each.')}"
            )
        problem = problem.starting_from(replace(plan, pinned=pinned), arguments.change_price, arguments.max_changes)
    return problem


def _as_json(problem: Fcrp, result: Result, folder: Path) -> dict[str, Any]:
    verdict, start = result.verdict, problem.start
    content: dict[str, Any] = {
        "instance": problem.name,
        "variant": problem.variant,
        "objective": result.objective,
        "feasible": result.feasible,
        "unrouted": verdict.counts["unrouted"] if verdict else problem.size,
        "left_over": _left_over(problem, result),
        "costs": dict(verdict.parts) if verdict and result.feasible else None,
        "trains": verdict.counts["trains"] if verdict and result.feasible else None,
        "bound": result.bound,
        "gap": result.gap,
        "iterations": result.iterations,
        "routings": result.counters.get("routings"),
        "search_seconds": result.seconds,
        "work": result.work,
        "parts": {name: asdict(statistics) for name, statistics in result.parts.items()},
        "interrupted": result.interrupted,
        "run_id": result.run_id,
        "out": str(folder) if result.feasible else None,
        "version": result.version,
        "figures": figures_as_json(problem.instance, _audit(problem, result)) if result.feasible else None,
    }
    if start and verdict:
        changed = verdict.counts["changed"]
        content |= {"dropped": start.dropped, "changed": changed, "change_cost": changed * start.change_price}
    return content


def _summarise(problem: Fcrp, solver: str, result: Result, folder: Path, target: float | None) -> None:
    from fcrp_plugins.core.run import Limits, meets_target

    assert result.verdict
    unrouted = [name for name in problem.instance.commodities.name if not result.solution.routes.get(name)]
    ending = "was interrupted after" if result.interrupted else "made"
    say(f"{problem.instance}; variant {problem.variant}")
    say_ignored(problem.instance.ignored_columns)
    say(f"{solver} {ending} {result.iterations:,} iterations in {result.seconds:.1f} s. The plan is valid, and costs:")
    say_costs(result.verdict.parts)
    if target is not None:
        is_met = meets_target(result.objective, Limits(target=target))
        say(f"The target of {money(target)} is {'met' if is_met else 'not met'}.")
    if result.bound is not None:
        say(f"No plan costs less than {rounded_down(result.bound)}: the gap is {result.gap:.2%}.")
    say_counts(result.verdict.counts["trains"], unrouted)
    audit = _audit(problem, result)
    say_figures(problem.instance, audit, problem.variant)
    say_rules(problem.instance, audit, problem.variant)
    if problem.start:
        _say_changes(problem, result)
    say(f"Files: {folder} (open report.html; plan.json and plan.xlsx hold the plan)")
    if result.run_id:
        say(f"MLflow run {result.run_id}: see it with `fcrp ui`.")


def _say_changes(problem: Fcrp, result: Result) -> None:
    from fcrp_plugins.formats.routes import OTHER_NAMES
    from fcrp_plugins.problem.start import dropped_lines

    assert result.verdict and problem.start and problem.start_plan
    start, changed = problem.start, result.verdict.counts["changed"]
    if names_only_others(problem.start_plan, problem.instance):
        say(f"No route was kept, and changes were neither counted nor limited: the start plan {OTHER_NAMES}")
        return
    cost = money(changed * start.change_price)
    price = f" Their price, {cost}, is not part of the cost." if start.change_price else ""
    reasons = dict(start.dropped)
    for name in reasons:
        if list(result.solution.routes.get(name) or ()) == start.original.get(name):
            reasons[name] += ". The search has made room, so it keeps its route."
    say(f"Routes of the start plan: {len(reasons):,} dropped, {changed:,} changed.{price}")
    for line in dropped_lines(reasons, len(reasons)):
        say(line)
