"""Plotly's script, as a module that a browser loads quickly."""

import re
from importlib.util import find_spec
from pathlib import Path

WRAPPED = re.compile(
    r"(?P<licence>/\*.*?\*/).{0,1000}?var Plotly=\(\(\)=>\{(?P<body>.*)return (?P<value>[\w$]+\(\));\}\)\(\);"
    r"(?P<licences>\s*/\*.*\*/)\s*window\.Plotly = Plotly;.{0,100}",
    re.DOTALL,
)


def plotly_script() -> str:
    """Chromium parses all 5 MB twice more for each function around them, and a module needs no such wrapper."""
    plotly = find_spec("plotly")  # its script is all that is needed, and importing it is slow
    assert plotly and plotly.origin
    script = (Path(plotly.origin).parent / "package_data" / "plotly.min.js").read_text(encoding="utf-8")
    parts = WRAPPED.fullmatch(script)
    return parts.expand(r"\g<licence>\g<body>window.Plotly=\g<value>;\g<licences>") if parts else script
