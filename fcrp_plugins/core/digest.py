"""A hash of all the code behind a solver or a problem, so that the results of different code are told apart."""

import hashlib
import linecache
import sys
from collections.abc import Iterator, Mapping
from enum import Enum
from functools import cache, reduce
from importlib.metadata import PackageNotFoundError, packages_distributions, version
from importlib.util import find_spec
from pathlib import Path, PurePath
from types import FunctionType, ModuleType
from typing import Any

from fcrp_plugins.core.contents import ATOMS, Contents, cell_value, operands, without_cached
from fcrp_plugins.core.imports import imported_names, is_ours, top_level
from fcrp_plugins.core.plugin_files import is_from_file, sources_of
from fcrp_plugins.core.problem import Problem
from fcrp_plugins.core.settings import Settings

_OUR_PACKAGE = top_level(__name__)
_INSTALL_FOLDERS = {"site-packages", "dist-packages"}
_MADE_AT_RUN_TIME = 1 << 9  # the flag of a class that is not written in C


def source_digest(subject: object) -> str:
    """A hash of the code that a solver or a problem depends on.

    Give the object, so that the parts that it holds count; for a class, its default parts count. The hash covers
    the modules of the class, of its bases and of its parts, and every module of the user's that those import,
    directly or not, and also inside functions. Other distributions count by their version, this package by its
    sources, and the standard library not at all. Where the files stand does not matter.

    What a notebook or the running script defines counts by its bytecode, with every value that it names.

    Files are read again at each call, to notice edits. A plugin file counts as it was when it was loaded.
    """
    return _code_behind(subject).total


def value_digest(value: object) -> str:
    """A hash of all that a value holds, and of the code of its classes and functions."""
    code = _UsersCode(set())
    code.add(value)
    return code.total


def user_sources(subject: object) -> dict[str, bytes]:
    """The user's own files behind `source_digest`, by relative name. A notebook's cells stand in `notebook.py`."""
    code = _code_behind(subject)
    return code.files | ({"notebook.py": "\n\n".join(code.cells).encode()} if code.cells else {})


def installed_code(subject: object) -> dict[str, str]:
    """The version or hash of each module behind `source_digest` that a worker must have itself."""
    return _code_behind(subject).installed


def editions(name: str) -> set[str]:
    """What `installed_code` may say of this module here. Empty if it is not installed."""
    file = _file_of(name)
    return {_versions(top_level(name)), _hash(file.read_bytes())} if file else set()


def _code_behind(subject: object) -> "_UsersCode":
    definitions = list(_definitions(subject))
    # An installed plugin may be edited and installed again under the same version.
    code = _UsersCode({top_level(each.__module__) for each in definitions if _is_plugin_class(each)})
    for definition in {id(each): each for each in definitions}.values():
        code.add_apart(definition)
    return code


@cache
def package_digest() -> str:
    """A hash of this package's own sources, which changes even where its version number does not."""
    return _hash(b"\0".join(path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py"))))


def _definitions(subject: object) -> Iterator[Any]:
    """The classes of `subject`, and whatever its settings hold that a record cannot spell out, such as a function."""
    kind = subject if isinstance(subject, type) else type(subject)
    yield from kind.__mro__
    if isinstance(subject, Settings):
        yield from _held([value for _, value in subject])
    elif issubclass(kind, Settings):
        yield from _held([parameter.default for parameter in kind.parameters()])


def _held(value: Any) -> Iterator[Any]:
    if isinstance(value, tuple | list | Mapping):
        for each in value.values() if isinstance(value, Mapping) else value:
            yield from _held(each)
    elif isinstance(value, Settings | Enum):
        yield from _definitions(value)
    elif not isinstance(value, (*ATOMS, PurePath)):
        yield value


def _is_importable(kind: type) -> bool:
    """Whether the class stands in its module's file under its name, unlike one that a notebook or a call has made."""
    found = reduce(
        lambda holder, name: getattr(holder, name, None), kind.__qualname__.split("."), sys.modules.get(kind.__module__)
    )
    return not kind.__flags__ & _MADE_AT_RUN_TIME or is_ours(kind) or (found is kind and _has_source(kind.__module__))


def _has_source(module: str) -> bool:
    if module == "__main__" or module not in sys.modules:
        return False
    return is_from_file(module) or top_level(module) in sys.stdlib_module_names or _file_of(module) is not None


def _is_library(module: str) -> bool:
    return top_level(module) in sys.stdlib_module_names or bool(
        _INSTALL_FOLDERS & set((_file_of(module) or Path()).parts)
    )


def _is_plugin_class(definition: Any) -> bool:
    return isinstance(definition, type) and issubclass(definition, Settings | Problem)


class _UsersCode(Contents):
    """Follows values and imports. A module of the user's counts by its source, and a distribution by its version."""

    def __init__(self, plugins: set[str]) -> None:
        super().__init__()
        self.files: dict[str, bytes] = {}
        self.cells: dict[str, None] = {}
        self.installed: dict[str, str] = {}
        self._plugins = plugins
        self._hashes: set[str] = set()
        self._modules: set[str] = set()

    @property
    def total(self) -> str:
        return _hash(repr([package_digest(), self.digest, *sorted(self._hashes)]).encode())

    def add_apart(self, definition: Any) -> None:
        """Neither the order of a solver's parts counts, nor which classes of a file it uses: its settings say that."""
        if isinstance(definition, type) and _is_importable(definition):
            return self._add_module(definition.__module__)
        apart = _UsersCode(self._plugins)
        apart.add(definition)
        self._hashes |= {apart.digest, *apart._hashes}
        if not isinstance(definition, type):  # two fields may swap their values
            self.note(apart.digest)
        self.files |= apart.files
        self.cells |= apart.cells
        self.installed |= apart.installed

    def add_object(self, value: Any) -> None:
        if isinstance(value, ModuleType):
            self._add_module(value.__name__)
            self.note(None if is_from_file(value.__name__) else value.__name__)
        elif isinstance(value, Problem):  # its own digest stands for data that may be large
            self.add((type(value), value.digest, str(value.variant), value.record_parameters()))
            if not is_ours(type(value)):
                self.add(without_cached(value, vars(value)) | {"name": None})
        else:
            super().add_object(value)

    def add_class(self, kind: type) -> None:
        self._add_module(kind.__module__)
        if _is_importable(kind):
            return self.note(kind.__qualname__)
        super().add_class(kind)
        self.add({name: each.get_default() for name, each in getattr(kind, "__private_attributes__", {}).items()})
        if issubclass(kind, Settings):
            self.add(tuple(parameter.default for parameter in kind.parameters()))

    def add_function(self, function: FunctionType) -> None:
        if _has_source(module := function.__globals__.get("__name__", "")):
            self._add_module(module)
            self.note(function.__qualname__)
            if "<" in function.__qualname__ and not is_ours(function):  # a lambda or a closure: its name says little
                if _is_library(module):
                    self.add((function.__defaults__, *map(cell_value, function.__closure__ or ())))
                else:
                    super().add_function(function)
            return
        super().add_function(function)
        for name in operands(function, "IMPORT_NAME"):
            for each in [name, *(f"{name}.{inner}" for inner in operands(function, "IMPORT_FROM"))]:
                self._add_module(each)
        path = Path(function.__code__.co_filename)
        if text := "".join(linecache.getlines(str(path))):
            if str(path) == function.__globals__.get("__file__"):
                self.files[path.name] = text.encode()
            else:
                self.cells[text] = None

    def _add_module(self, name: str) -> None:
        top = top_level(name)
        if name in self._modules or top in ("", "__main__", _OUR_PACKAGE) or top in sys.stdlib_module_names:
            return
        self._modules.add(name)
        if sources := sources_of(name):
            for plain_name, source in sources.files.items():
                self._add_source(plain_name, source.text, source.is_package, skip=set(sources.files))
            return
        self._add_module(name.rpartition(".")[0])
        if not (file := _file_of(name)):
            return
        if _INSTALL_FOLDERS & set(file.parts) and top not in self._plugins and (versions := _versions(top)):
            self.installed[name] = versions
        else:
            self.installed[name] = _hash(text := file.read_bytes())
            if file.suffix == ".py":
                self._add_source(name, text, file.stem == "__init__", skip=set())
        self._hashes.add(self.installed[name])

    def _add_source(self, name: str, text: bytes, is_package: bool, skip: set[str]) -> None:
        self._hashes.add(_hash(text))
        self.files[f"{name.replace('.', '/')}{'/__init__' * is_package}.py"] = text
        for imported in imported_names(text, name if is_package else name.rpartition(".")[0]):
            if top_level(imported) not in skip:
                self._add_module(imported)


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
