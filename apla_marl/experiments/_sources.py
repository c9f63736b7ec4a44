"""Whose code a module is, and what its source files hold."""

import ast
import functools
import hashlib
import importlib.util
import sys
import sysconfig
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType

_STANDARD = sysconfig.get_path("stdlib")
_INSTALLED = frozenset({"site-packages", "dist-packages"})
_OURS = Path(__file__).parents[1]


def is_users(name: str) -> bool:
    """Whether the module is neither ours, nor Python's, nor an installed library's."""
    package = name.partition(".")[0]
    if package in ("apla_marl", "__main__"):
        return package == "__main__"
    file = _file_of(name) or _file_of(package)  # Parts of a compiled library have no file.
    if not isinstance(file, str):
        return package not in sys.stdlib_module_names
    return _is_users_place(Path(file))


def users_modules() -> list[ModuleType]:
    """The imported modules that are users' Python files."""
    return [
        module
        for name, module in sys.modules.copy().items()
        if type(module) is ModuleType
        and module.__name__ == name
        and str(vars(module).get("__file__")).endswith(".py")
        and is_users(name)
    ]


def source_digest(name: str) -> str:
    """A digest of the script or package that holds this module, and of users' files they import.

    Imports are read from the files, so it does not matter which of them have run yet. A version
    number would miss a package that was edited and installed again.
    """
    places = _places(name)
    if installed := [place for place in places if _is_installed(place)]:
        return " ".join(map(_installed_digest, installed))
    if isinstance(own := _file_of(name), str) and is_users(name):
        places.append(Path(own))
    files: set[Path] = set()
    for place in filter(_is_users_place, places):  # The list grows as imports are found.
        for file in set(_files(place)) - files:
            files.add(file)
            places += {found for other in _imports(file) for found in _places(other)} - {*places}
    return _digest(files)


def is_ours_edited() -> bool:
    """Whether our source has changed since it was imported, so that what runs is unknown."""
    return _digest(_files(_OURS)) != OUR_CODE


def _file_of(name: str) -> object:
    return getattr(sys.modules.get(name), "__file__", None)


def _is_installed(place: Path) -> bool:
    return not _INSTALLED.isdisjoint(place.parts)


def _is_users_place(place: Path) -> bool:
    return not (_is_installed(place) or place.is_relative_to(_STANDARD))


def _places(name: str) -> list[Path]:
    """The folders or the file of the module's top package, unless that is ours."""
    package = name.partition(".")[0]
    try:
        spec = None if package in ("apla_marl", "__main__") else importlib.util.find_spec(package)
    except (ImportError, ValueError):  # A module that was made in memory.
        return []
    if spec is None:
        return []
    return list(
        map(Path, spec.submodule_search_locations or [str(spec.origin)] * spec.has_location)
    )


def _files(place: Path) -> list[Path]:
    found = place.rglob("*.py") if place.is_dir() else [place]
    return [file.absolute() for file in found if file.is_file()]


def _imports(file: Path) -> set[str]:
    try:
        nodes = list(ast.walk(ast.parse(file.read_bytes())))
    except (SyntaxError, ValueError):  # Compiled, or half written.
        return set()
    names = {own.name for node in nodes if isinstance(node, ast.Import) for own in node.names}
    return names | {str(n.module) for n in nodes if isinstance(n, ast.ImportFrom) and not n.level}


def _digest(files: Iterable[Path]) -> str:
    each = sorted(hashlib.sha256(file.read_bytes()).digest() for file in files)
    return hashlib.sha256(b"".join(each)).hexdigest()


@functools.cache  # Libraries are large, and what is imported of them does not change.
def _installed_digest(place: Path) -> str:
    return _digest(_files(place))


OUR_CODE = _digest(_files(_OURS))  # Read now: a later edit does not change what was imported.
