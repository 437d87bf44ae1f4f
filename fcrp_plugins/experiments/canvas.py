"""The one way to matplotlib. A plot that goes to a file is the same whatever the user has set matplotlib to do."""

import os
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fcrp_plugins.core.files import atomic

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _import_matplotlib() -> Any:
    """The import fails if MPLBACKEND names a backend that is not installed, as Jupyter's may not be. We need none."""
    backend = None if "matplotlib" in sys.modules else os.environ.pop("MPLBACKEND", None)
    try:
        library = import_module("matplotlib")
    finally:
        if backend is not None:
            os.environ["MPLBACKEND"] = backend
    if backend:
        with suppress(ValueError):
            library.rcParams["backend"] = backend  # for the user's own plots
    return library


_matplotlib = _import_matplotlib()
ticker = import_module("matplotlib.ticker")
PLAIN = ticker.FuncFormatter(lambda value, _: f"{value:,.10g}")
AS_TEXT = {"usetex": False, "parse_math": False}
"""For a user's text on axes that are not in our style."""
_STYLE = {
    **{name: value for name, value in dict.items(_matplotlib.rcParamsDefault) if name != "backend"},
    "text.parse_math": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.alpha": 0.25,
    "legend.frameon": False,
    "font.size": 9,
    "pdf.fonttype": 42,  # journals refuse the default, Type 3
}


@contextmanager
def figure(path: Path, width: float, height: float, layout: Any = "constrained") -> Iterator["Figure"]:
    """A figure of so many inches, which is saved at the end of the block. Users' text in it stays text."""
    with drawing(width, height, layout) as canvas:
        yield canvas
        save(canvas, path)


@contextmanager
def drawing(width: float, height: float, layout: Any = "constrained") -> Iterator["Figure"]:
    """A figure in our style, which holds only inside the block."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    with _matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # a box in the plot says the same
        canvas = Figure((width, height), dpi=110, layout=layout)
        FigureCanvasAgg(canvas)  # or measuring a text would load the user's backend
        yield canvas


def save(canvas: "Figure", path: Path) -> None:
    """The suffix chooses the format. A PDF gets no date, so that the same plot is the same file."""
    with atomic(path) as temporary:
        canvas.savefig(temporary, metadata={"CreationDate": None} if path.suffix.lower() == ".pdf" else None)
    canvas.set_layout_engine("none")  # a second format need not lay it out again


def new_axes() -> Any:
    """On a pyplot figure, which a notebook shows. Where the user's backend does not load, on one that can be saved."""
    from matplotlib import pyplot
    from matplotlib.figure import Figure

    try:
        return pyplot.figure(layout="constrained").add_subplot()
    except ImportError:
        return Figure(layout="constrained").add_subplot()


def line_style(number: int) -> dict[str, Any]:
    """A solver's line, which can be told from the others in black and white too."""
    dashes = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)), (0, (1, 3)))
    return {"color": f"C{number}", "linestyle": dashes[number % len(dashes)]}


def legend(axes: Any, lines: Mapping[str, Any]) -> None:
    """Beside the axes, if it would cover much of them."""
    is_large = len(lines) > 5 or max(map(len, lines), default=0) > 30
    place = {"loc": "upper left", "bbox_to_anchor": (1, 1)} if is_large else {}
    for text in axes.legend(list(lines.values()), list(lines), **place).get_texts() if lines else ():
        text.set(**AS_TEXT)


def log_axis(axes: Any) -> None:
    """A logarithmic x-axis with plain numbers, at least two of them."""

    def between(value: float, _: object) -> str:
        low, high = axes.get_xlim()
        return f"{value:,.10g}" if high < 30 * low else ""

    axes.set_xscale("log")
    axes.xaxis.set_major_formatter(PLAIN)
    axes.xaxis.set_minor_locator(ticker.LogLocator(subs=(2, 5)))
    axes.xaxis.set_minor_formatter(ticker.FuncFormatter(between))
