"""A hash of all the code behind a solver or a problem, so that the results of different code are told apart."""

import hashlib
import inspect
import sys
from collections.abc import Iterator, Mapping
from functools import cache
from importlib.metadata import PackageNotFoundError, packages_distributions, version
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

from fcrp_plugins.core.imports import imported_names, top_level
from fcrp_plugins.core.plugin_files import sources_of
from fcrp_plugins.core.problem import Problem
from fcrp_plugins.core.settings import Settings

_OUR_PACKAGE = top_level(__name__)
_INSTALL_FOLDERS = {"site-packages", "dist-packages"}


def source_digest(subject: object) -> str:
    """A hash of the code that a solver or a problem depends on.

    Give the object, so that the parts that it holds count; for a class, its default parts count. The hash covers
    the modules of the class, of its bases and of its parts, and every module of the user's that those import,
    directly or not, and also inside functions. Other distributions count by their version, this package by its
    sources, and the standard library not at all. Where the files stand does not matter.

    Files are read again at each call, to notice edits. A plugin file counts as it was when it was loaded.
    """
    definitions = list(_definitions(subject))
    # An installed plugin may be edited and installed again under the same version.
    plugins = {top_level(each.__module__) for each in definitions if _is_plugin_class(each)}
    code = _CodeCollector(plugins)
    for definition in definitions:
        code.add_definition(definition)
    return _hash(repr([package_digest(), *sorted(code.hashes)]).encode())


@cache
def package_digest() -> str:
    """A hash of this package's own sources, which changes even where its version number does not."""
    return _hash(b"\0".join(path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py"))))


def _definitions(subject: object) -> Iterator[Any]:
    """The classes of `subject`, and the classes and functions that its settings hold."""
    kind = subject if isinstance(subject, type) else type(subject)
    yield from kind.__mro__
    values: list[Any] = []
    if isinstance(subject, Settings):
        values = [value for _, value in subject]
    elif issubclass(kind, Settings):
        values = [parameter.default for parameter in kind.parameters()]
    for value in values:
        for each in value if isinstance(value, tuple | list) else [value]:
            yield from [each] if isinstance(each, FunctionType) else _definitions(each)


def _is_plugin_class(definition: Any) -> bool:
    return isinstance(definition, type) and issubclass(definition, Settings | Problem)


class _CodeCollector:
    """Follows imports, and gathers a hash for each module of the user's and each distribution."""

    def __init__(self, plugins: set[str]) -> None:
        self.hashes: set[str] = set()
        self._plugins = plugins
        self._seen: set[object] = set()

    def add_definition(self, definition: Any) -> None:
        name = definition.__module__
        if sources := sources_of(name):
            for file in sources.files.values():
                self._add_source(file.text, package="", skip=set(sources.files))
        elif name == "__main__" and not _file_of(name):
            self._add_interactive(definition)
        else:
            self._add_module(name)

    def _add_module(self, name: str) -> None:
        top = top_level(name)
        if name in self._seen or not top or top == _OUR_PACKAGE or top in sys.stdlib_module_names:
            return
        self._seen.add(name)
        package = name.rpartition(".")[0]
        self._add_module(package)
        if not (file := _file_of(name)):
            return
        if _INSTALL_FOLDERS & set(file.parts) and top not in self._plugins and (versions := _versions(top)):
            self.hashes.add(versions)
        elif file.suffix == ".py":
            self._add_source(file.read_bytes(), name if file.stem == "__init__" else package, skip=set())
        else:
            self.hashes.add(_hash(file.read_bytes()))

    def _add_source(self, text: bytes, package: str, skip: set[str]) -> None:
        self.hashes.add(_hash(text))
        for name in imported_names(text, package):
            if top_level(name) not in skip:
                self._add_module(name)

    def _add_interactive(self, definition: Any) -> None:
        """A class or function from a notebook has no file, so its bytecode counts, with the globals that it uses."""
        if definition in self._seen:
            return
        self._seen.add(definition)
        for member in vars(definition).values() if isinstance(definition, type) else [definition]:
            function = getattr(member, "__func__", None) or getattr(member, "fget", member)
            if not isinstance(function := inspect.unwrap(function), FunctionType):
                continue
            for code in _nested_code(function.__code__):
                constants = [each for each in code.co_consts if not isinstance(each, CodeType | frozenset)]
                self.hashes.add(_hash(repr((code.co_qualname, code.co_code, code.co_names, constants)).encode()))
                for name in function.__globals__.keys() & code.co_names:
                    self._add_global(name, function.__globals__[name])

    def _add_global(self, name: str, value: Any) -> None:
        if inspect.ismodule(value):
            self._add_module(value.__name__)
        elif isinstance(value, type | FunctionType):
            self.add_definition(value)
        elif isinstance(value, int | float | str):
            self.hashes.add(_hash(f"{name} = {value!r}".encode()))


def _nested_code(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested_code(constant)


def _file_of(name: str) -> Path | None:
    """Where a module stands, found without importing it or its package."""
    candidates = []
    top, *rest = name.split(".")
    if name in sys.modules:
        candidates = [Path(getattr(sys.modules[name], "__file__", None) or "")]
    elif spec := getattr(sys.modules[top], "__spec__", None) if top in sys.modules else find_spec(top):
        candidates = [] if rest else [Path(spec.origin or "")]
        for folder in spec.submodule_search_locations or ():
            place = Path(folder, *rest)
            candidates += [place / "__init__.py", place.parent / f"{place.name}.py"]
    return next((path for path in candidates if path.is_file()), None)


@cache
def _versions(package: str) -> str:
    """The versions of the distributions that provide a top-level package."""
    try:
        return f"{package} {version(package)}"
    except PackageNotFoundError:
        return " ".join(f"{name} {version(name)}" for name in sorted(_distributions().get(package, ())))


@cache
def _distributions() -> Mapping[str, list[str]]:
    return packages_distributions()  # slow, as it reads every distribution's list of files


def _hash(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]
