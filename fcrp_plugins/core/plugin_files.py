"""Importing a plugin file, with the modules beside it.

Putting the file's folder on `sys.path` would mix up two plugins that each have a `helpers.py`, would miss an edit
made while Python runs, and would not reach a worker on another machine. So the sources are read once, each module
is imported under a private name that holds a hash of its sources, and imports among them are redirected to those
names. The modules pickle by value, and take the sources along for imports that stand inside functions.
"""

import ast
import hashlib
import inspect
import os
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import decode_source, find_spec
from pathlib import Path
from types import ModuleType
from typing import Any, Self

from fcrp_plugins.core.files import MAX_SETTINGS_BYTES, read_bytes
from fcrp_plugins.core.imports import dynamic_import, imported_names, top_level

MAX_SOURCE_BYTES = 100 * MAX_SETTINGS_BYTES
_PREFIX = "_fcrp_file_"


def import_file(path: Path) -> ModuleType:
    """The module that a Python file defines. It is run again only if it, or a neighbour that it imports, changed."""
    path = path.parent.resolve() / path.name
    name = path.stem.replace(".", "_")
    own_imports = {top_level(each) for each in imported_names(read_bytes(path, MAX_SOURCE_BYTES))}
    if name in own_imports or name in sys.stdlib_module_names:
        name += "_plugin"  # a file such as pymoo.py or random.py must not hide the library that it is named after
    return Sources.read(name, path).load(name)


def sources_of(module_name: str) -> "Sources | None":
    """The sources of a module that `import_file` has imported, as they were then."""
    name, sources = _IMPORTER.known.get(top_level(module_name), ("", None))
    return sources and sources.needed_by(name)


def is_from_file(module_name: str) -> bool:
    return module_name.startswith(_PREFIX)


def importing_line() -> str | None:
    """If the caller runs only because `import_file` is importing a file: that file and its current line."""
    for frame, line in traceback.walk_stack(inspect.currentframe()):
        if frame.f_code.co_name == "<module>" and is_from_file(frame.f_globals.get("__name__", "")):
            return f"{frame.f_code.co_filename}, line {line}"
    return None


@dataclass(frozen=True)
class SourceFile:
    path: Path
    text: bytes
    is_package: bool = False


@dataclass(frozen=True)
class Sources:
    """Modules of one folder, by the names under which they import each other."""

    files: dict[str, SourceFile]

    @classmethod
    def read(cls, name: str, path: Path) -> Self:
        """The file at `path`, and the modules and packages beside it that it imports, directly or not."""
        files = {name: SourceFile(path, read_bytes(path, MAX_SOURCE_BYTES))}
        unread = list(files.values())
        while unread:
            for imported in {top_level(each) for each in imported_names(unread.pop().text)} - {*files, path.stem}:
                found = _read_neighbour(imported, path.parent)
                files |= found
                unread += found.values()
        return cls(files)

    def needed_by(self, name: str) -> "Sources":
        """The sources of one top-level module or package, and of all that it imports."""
        files: dict[str, SourceFile] = {}
        wanted = [name]
        while wanted:
            if (top := wanted.pop()) not in files:
                found = {each: file for each, file in self.files.items() if top_level(each) == top}
                files |= found
                wanted += [top_level(each) for file in found.values() for each in imported_names(file.text)]
        return Sources(dict(sorted(files.items())))

    def private_name(self, name: str) -> str:
        """It is the same whichever plugin imports the module, so that their classes are the same too."""
        top, dot, rest = name.partition(".")
        return _PREFIX + hashlib.sha256(repr((top, self.needed_by(top))).encode()).hexdigest()[:16] + dot + rest

    def register(self) -> None:
        """Make the private names importable in this process."""
        if _IMPORTER not in sys.meta_path:
            sys.meta_path.insert(0, _IMPORTER)
        if not any(sources is self for _, sources in _IMPORTER.known.values()):
            _IMPORTER.known |= {self.private_name(name): (name, self) for name in self.files if "." not in name}

    def load(self, name: str) -> ModuleType:
        self.register()
        return import_module(self.private_name(name))


def _read_neighbour(name: str, folder: Path) -> dict[str, SourceFile]:
    """The module `name` in `folder`, or all modules of the package `name`. Empty if an ordinary import serves."""
    if not name or name in sys.stdlib_module_names or name == top_level(__name__):
        return {}
    package, module = folder / name, folder / f"{name}.py"
    imported_from = getattr(sys.modules.get(name), "__file__", None)
    if imported_from and Path(imported_from).resolve() in (module, package / "__init__.py"):
        return {}  # the user's program has imported it, and may share objects with the plugin through it
    if not (package / "__init__.py").is_file():
        if module.is_file():
            return {name: SourceFile(module, read_bytes(module, MAX_SOURCE_BYTES))}
        if not package.is_dir() or name in sys.modules or ((spec := find_spec(name)) and spec.origin):
            return {}  # as in Python, a plain folder does not hide an installed package
    files: dict[str, SourceFile] = {}
    for path in sorted(package.rglob("*.py")):
        for parent in path.relative_to(folder).parents[:-1]:
            files.setdefault(".".join(parent.parts), SourceFile(folder / parent / "__init__.py", b"", is_package=True))
        is_package = path.name == "__init__.py"
        place = (path.parent if is_package else path.with_suffix("")).relative_to(folder)
        files[".".join(place.parts)] = SourceFile(path, read_bytes(path, MAX_SOURCE_BYTES), is_package)
    return files


class _PluginModule(ModuleType):
    def __reduce__(self) -> tuple[Any, ...]:
        sources, name = _IMPORTER.look_up(self.__name__)
        return sources.load, (name,)


class _Importer(MetaPathFinder, Loader):
    """Serves the private names from memory."""

    def __init__(self) -> None:
        self.known: dict[str, tuple[str, Sources]] = {}
        """The plain name and the sources, by private top-level name."""

    def look_up(self, private_name: str) -> tuple[Sources, str]:
        top, dot, rest = private_name.partition(".")
        name, sources = self.known[top]
        return sources, name + dot + rest

    def find_spec(self, fullname: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if top_level(fullname) not in self.known:
            return None
        sources, name = self.look_up(fullname)
        if not (file := sources.files.get(name)):
            return None
        spec = ModuleSpec(fullname, self, origin=str(file.path), is_package=file.is_package)
        spec.has_location = True
        return spec

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _PluginModule(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        import cloudpickle

        sources, name = self.look_up(module.__name__)
        file = sources.files[name]
        tree = _RedirectImports(sources).visit(ast.parse(file.text, file.path))
        vars(module)["__sources__"] = sources
        uses_numba = "numba" in map(top_level, imported_names(file.text))
        with _numba_cache_of(module) if uses_numba else nullcontext():
            exec(compile(ast.fix_missing_locations(tree), file.path, "exec"), vars(module))
        cloudpickle.register_pickle_by_value(module)

    def get_source(self, fullname: str) -> str:
        sources, name = self.look_up(fullname)
        return decode_source(sources.files[name].text)


_IMPORTER = _Importer()


@contextmanager
def _numba_cache_of(module: ModuleType) -> Iterator[None]:
    """What `njit(cache=True)` stores names its module, so it must not mix with that of the file under another name."""
    from numba import config
    from platformdirs import user_cache_dir

    usual = config.CACHE_DIR
    config.CACHE_DIR = str(Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_dir("fcrp-plugins"), module.__name__))
    try:
        yield
    finally:
        config.CACHE_DIR = usual


class _RedirectImports(ast.NodeTransformer):
    """Points imports of neighbours to their private names.

    Each goes through the global `__sources__`, so a function that imports takes the sources along when pickled.
    """

    def __init__(self, sources: Sources) -> None:
        self._sources = sources

    def visit_Import(self, node: ast.Import) -> list[ast.AST]:
        lines = []
        for alias in node.names:
            top = top_level(alias.name)
            if top not in self._sources.files:
                lines.append(f"import {ast.unparse(alias)}")
            elif alias.asname:
                lines.append(f"{alias.asname} = __sources__.load({alias.name!r})")
            else:  # `import a.b` loads both, and binds `a`
                lines += [f"__sources__.load({alias.name!r})", f"{top} = __sources__.load({top!r})"]
        return _in_place_of(node, "\n".join(lines))

    def visit_ImportFrom(self, node: ast.ImportFrom) -> list[ast.AST]:
        if node.level or not node.module or top_level(node.module) not in self._sources.files:
            return [node]
        node.module = self._sources.private_name(node.module)
        return [*_in_place_of(node, "__sources__.register()"), node]

    def visit_Call(self, node: ast.Call) -> ast.AST:
        if top_level(dynamic_import(node) or "") in self._sources.files:
            node.func = ast.Attribute(ast.Name("__sources__", ast.Load()), "load", ast.Load())
        return self.generic_visit(node)


def _in_place_of(node: ast.AST, code: str) -> list[ast.AST]:
    """Statements that tracebacks show at the line of `node`."""
    tree = ast.parse(code)
    for each in ast.walk(tree):
        ast.copy_location(each, node)
    return list(tree.body)
