"""What the commands `whatif`, `bottlenecks` and `changes` share."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, cast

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
from fcrp_plugins.cli.terminal import FAILED, INTERRUPTED, OK, complain, progress_bar, say, say_ignored, say_json, warn
from fcrp_plugins.core.errors import InputError

if TYPE_CHECKING:
    from fcrp_plugins.questions.inquiry import Answer

A = TypeVar("A", bound="Answer")


def add_question(parser: ArgumentParser) -> None:
    add_instance(parser)
    add = parser.add_argument
    add("plan", metavar="PLAN", help=f"to start from: {PLAN_HELP}")
    add(
        "--time-limit", type=seconds, metavar="SECONDS", help="for all searches; by default it suits the network's size"
    )
    add("--work-limit", type=seconds, metavar="UNITS", help="repeatable; a unit is about a second of one core")
    add("--seed", type=whole_number(0), default=0, metavar="N", help="by default 0")
    add("--out", type=Path, metavar="DIR", help="by default a new folder under results/")
    add("--no-track", action="store_true", help="do not record the run in MLflow")
    add_json(parser)


def ask(question: Callable[..., A], name: str, arguments: Namespace, **more: Any) -> tuple[A, Path]:
    """The answer, and the folder of its files."""
    from fcrp_plugins.questions.inquiry import Stopped

    instance, variant, (plan,) = read_with_plans(arguments, arguments.plan, strict=False)
    warn(instance.warnings)
    if not arguments.json:
        say_ignored(instance.ignored_columns)
    if names_only_others(plan, instance):
        raise InputError(f"There is no route to start from. Give a plan for {instance.name}.")
    folder = arguments.out or new_folder(instance.name, variant, name)
    options = {each: getattr(arguments, each) for each in ("time_limit", "work_limit", "seed")} | more
    try:
        with progress_bar(f"{name} on {instance.name}") as update:
            track = not arguments.no_track
            return question(instance, plan, variant=variant, **options, out=folder, track=track, watch=update), folder
    except Stopped as stop:
        complain(str(stop))
        return cast(A, stop.answer), folder
    except BaseException as failure:
        return cast(A, answer_in(failure)), folder
    finally:
        if not arguments.out:
            with suppress(OSError):
                folder.rmdir()  # only if nothing was written


def answer_in(failure: BaseException) -> Any:
    """The answer whose files could not be written, of which the user has been told. Any other failure goes on."""
    if not hasattr(failure, "answer"):
        raise failure
    return failure.answer


def conclude(answer: Answer, arguments: Namespace, folder: Path, files: str | None) -> int:
    """The last lines and the exit status. Without a description of its `files`, the question has found no answer."""
    if arguments.json:
        say_json(answer.as_dict() | {"out": str(folder) if files and not answer.error else None})
    elif files:
        if not answer.error:  # which has been told, and says where the files are
            say(f"Files: {folder} ({files})")
        if answer.run_id:
            say(f"MLflow run {answer.run_id}: see it with `fcrp ui`.")
    if answer.error:
        return FAILED
    return INTERRUPTED if answer.interrupted else OK if files else FAILED
