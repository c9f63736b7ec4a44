"""Whose code a module is, and what its files hold."""

import functools
import hashlib
import importlib.util
import sys
import sysconfig
from pathlib import Path
from types import ModuleType

_STANDARD = sysconfig.get_path("stdlib")
_INSTALLED = frozenset({"site-packages", "dist-packages"})


def is_users(name: str) -> bool:
    """Whether the module is neither ours, nor Python's, nor an installed library's."""
    package = name.partition(".")[0]
    if package in ("apla_marl", "__main__"):
        return package == "__main__"
    file = _file_of(name) or _file_of(package)  # Parts of a compiled library have no file.
    if not isinstance(file, str):
        return package not in sys.stdlib_module_names
    return not (file.startswith(_STANDARD) or _is_installed(Path(file)))


def _file_of(name: str) -> object:
    return getattr(sys.modules.get(name), "__file__", None)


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


def source_digest(name: str) -> str | None:
    """A digest of the files of the package that holds this module; None for ours and Python's.

    A version number would miss a package that was edited and installed again.
    """
    package = name.partition(".")[0]
    try:
        spec = None if package == "apla_marl" else importlib.util.find_spec(package)
    except (ImportError, ValueError):  # A script, or a module that was made in memory.
        return None
    if spec is None:
        return None
    places = spec.submodule_search_locations or [str(spec.origin)] * spec.has_location
    digests = []
    for place in map(Path, places):
        if _is_installed(place):
            digests.append(_installed_digest(place))
        elif not place.is_relative_to(_STANDARD):
            digests.append(_digest(place))
    return " ".join(digests) or None


def _is_installed(path: Path) -> bool:
    return not _INSTALLED.isdisjoint(path.parts)


def _digest(place: Path) -> str:
    digest = hashlib.sha256()
    for file in sorted(place.rglob("*.py")) if place.is_dir() else [place]:
        if file.is_file():
            digest.update(hashlib.sha256(file.read_bytes()).digest())
    return digest.hexdigest()


_installed_digest = functools.cache(_digest)  # Libraries are large, and do not change in a run.
