"""What a piece of source code imports, found without running it."""

import ast
from functools import lru_cache
from importlib.util import resolve_name


@lru_cache(maxsize=1024)
def imported_names(source: bytes, package: str = "") -> frozenset[str]:
    """The dotted names that `source` imports anywhere, also inside functions.

    `from a import b` gives both `a` and `a.b`, since `b` may be a module. Relative imports start from `package`.
    """
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):
        return frozenset()  # importing it will tell the user
    names: set[str] = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            try:
                module = resolve_name("." * node.level + (node.module or ""), package)
            except ImportError:
                continue
            names.update([module, *(f"{module}.{alias.name}" for alias in node.names)])
        elif isinstance(node, ast.Call) and (name := dynamic_import(node)):
            names.add(name)
    return frozenset(names)


def dynamic_import(call: ast.Call) -> str | None:
    """The name in a call such as `importlib.import_module("name")`."""
    function = getattr(call.func, "attr", None) or getattr(call.func, "id", None)
    if function == "import_module" and len(call.args) == 1 and isinstance(call.args[0], ast.Constant):
        return str(call.args[0].value)
    return None


def is_ours(definition: object) -> bool:
    """Whether a function or a class belongs to this package."""
    return top_level(str(getattr(definition, "__module__", ""))) == top_level(__name__)


def top_level(module_name: str) -> str:
    return module_name.partition(".")[0]
