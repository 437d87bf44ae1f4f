"""Run instances × variants × solvers × seeds, and compare. The same command resumes."""

from argparse import ArgumentParser, Namespace

from fcrp_plugins.cli.arguments import add_batch, run_batch
from fcrp_plugins.cli.terminal import FAILED, OK, complain, say, say_table


def define(parser: ArgumentParser) -> None:
    add_batch(parser)


def run(arguments: Namespace) -> int:
    from fcrp_plugins.experiments.experiment import run_experiment

    result = run_batch(run_experiment, arguments, "instances")
    for table in (result.comparison.results, result.comparison.tests):
        if table.rows:
            say(table.caption)
            say_table(table.header, table.rows, table.text_columns)
            say()
    say(f"{len(result.runs):,} runs, {result.reused:,} of them from before. Files: {result.folder}")
    for task, outcome in result.failures:
        complain(f"{task.title}: {outcome.status}: {outcome.reason}")
    return FAILED if result.failures else OK
