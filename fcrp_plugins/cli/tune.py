"""Tune a solver on training instances, and test the gain. The same command resumes."""

from argparse import ArgumentParser, Namespace

from fcrp_plugins.cli.arguments import add_batch, run_batch
from fcrp_plugins.cli.terminal import FAILED, OK, say


def define(parser: ArgumentParser) -> None:
    add_batch(parser)


def run(arguments: Namespace) -> int:
    from fcrp_plugins.experiments.tuning import tune

    result = run_batch(tune, arguments, "train")
    say(result.report, f"Files: {result.folder}")
    if result.gain and result.gain.on_these and result.gain.on_these.low > 0:
        say(f"Use the winner with: fcrp solve INSTANCE --config {result.folder / 'best.toml'}")
    return OK if result.ok else FAILED
