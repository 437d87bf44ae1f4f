"""Write api.md from the docstrings. Run it after changing a public name: python docs/make_api.py"""

import re
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

import griffe

PAGE = Path(__file__).with_name("api.md")
MODULES = ("fcrp_plugins", "fcrp_plugins.parts", "fcrp_plugins.native", "fcrp_plugins.bridge", "fcrp_plugins.testing")
ALSO_SHOWN = {"fcrp_plugins.native": ("CommodityTable", "StationTable", "RelationTable")}  # the fields of a Move
INTRODUCTION = """# API reference

Every public name, by module. This page is generated from the docstrings by `docs/make_api.py`.
"""


def reference() -> str:
    package = griffe.load("fcrp_plugins", search_paths=[Path(__file__).parents[1]])
    public = {name for module in MODULES for name in import_module(module).__all__}
    contents = "\n".join(f"- [`{module}`](#{module.replace('.', '')})" for module in MODULES)
    blocks = [INTRODUCTION.strip(), contents]
    for path in MODULES:
        module = package.modules_collection[path]
        blocks += [f"## {path}", _text(module).split("\n\n")[0] if path == "fcrp_plugins" else _text(module)]
        shown = [module[name] for name in sorted(import_module(path).__all__, key=str.lower)]
        for member in shown + [package["search.tables"][name] for name in ALSO_SHOWN.get(path, ())]:
            blocks += _described(member, public)
    return "\n\n".join(filter(None, blocks)) + "\n"


def _described(member: Any, public: set[str]) -> Iterator[str]:
    yield f"### {member.name}"
    if not member.is_class:
        yield from (f"`{_signature(member)}`", _text(member))
        return
    bases = [base for base in member.mro() if base.name in public]
    yield f"A subclass of `{bases[0].name}`." if bases else ""
    yield _text(member)
    inherited = {name for base in bases for name in base.all_members}
    own = [each for name, each in member.all_members.items() if _is_shown(each, name in inherited)]
    yield "\n".join(f"- `{_signature(each)}`" + re.sub(r"\n(?=.)", "\n  ", _after_colon(each)) for each in own)


def _is_shown(member: Any, is_inherited: bool) -> bool:
    """What a public base class has is shown there, unless this class says something new about it."""
    if member.name == "__init__":
        return not member.inherited and "dataclass" not in member.parent.labels and member.parent.name != "Draft"
    if member.name.startswith(("_", "model_")) or member.filepath.name == "legacy.py":
        return False
    return not is_inherited or (not member.inherited and bool(member.docstring))


def _signature(member: Any) -> str:
    if member.is_function:
        arguments = re.sub(r"^\((self|cls)(, )?", "(", member.signature(return_type=True).removeprefix(member.name))
        return (member.parent.name if member.name == "__init__" else member.name) + arguments
    if not member.is_attribute:
        return str(member.name)
    # A parameter's ranges are left to `fcrp solvers`, which prints them better.
    kind = re.sub(r"^Annotated\[([^,]+),.*", r"\1", str(member.annotation or ""))
    # Some versions of griffe label a dataclass's field as a class attribute, and others do not.
    is_declared = "class-attribute" in member.labels or "dataclass" in member.parent.labels
    has_default = member.value is not None and is_declared and "field(" not in str(member.value)
    return str(member.name) + (f": {kind}" if kind else "") + (f" = {member.value}" if has_default else "")


def _after_colon(member: Any) -> str:
    return f": {text}" if (text := _text(member)) else ""


def _text(member: Any) -> str:
    return str(member.docstring.value) if member.docstring else ""


if __name__ == "__main__":
    PAGE.write_text(reference(), "utf-8")
