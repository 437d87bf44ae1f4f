"""Open the tracked runs in MLflow's web interface."""

import os
import sys
from argparse import ArgumentParser, Namespace

from fcrp_plugins.cli.arguments import whole_number
from fcrp_plugins.cli.terminal import OK, say


def define(parser: ArgumentParser) -> None:
    parser.add_argument("--port", type=whole_number(1, 65535), metavar="N", help="by default 5000, or a free one")
    parser.add_argument("--no-browser", action="store_true", help="only print the address")


def run(arguments: Namespace) -> int:
    import webbrowser

    from fcrp_plugins.experiments.tracking.ui import serving

    with serving(arguments.port) as (address, wait):
        say(f"The runs are at {address}")
        if not arguments.no_browser and (sys.platform != "linux" or os.environ.keys() & {"DISPLAY", "WAYLAND_DISPLAY"}):
            webbrowser.open(address)
        wait()
    return OK
