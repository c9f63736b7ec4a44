"""Reads and writes ``name(key=value)`` strings. Internal: nothing here is public API."""

import ast
import difflib
import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Any

__all__: list[str] = []

_MAX_LENGTH = 100_000
_NESTED = ("game", "graph")  # A name with arguments, or a file's, needs no quotes there.
_WORDS = {"true": True, "false": False, "none": None}


class ArgumentError(ValueError, TypeError):
    """An unknown keyword: a TypeError as Python has it, and a ValueError like all bad input."""


def parse(text: str) -> tuple[str, dict[str, Any]]:
    """Split ``"name(key=value)"`` into the name and its arguments, evaluating nothing."""
    name, _, arguments = parse_call(text, takes_values=False)
    return name, arguments


def parse_call(text: str, *, takes_values: bool = True) -> tuple[str, list[Any], dict[str, Any]]:
    """The same for ``"name(value, key=value)"``."""
    if len(text) > _MAX_LENGTH:
        raise ValueError(f"{text[:40]!r}... is longer than {_MAX_LENGTH:,} characters; use a file")
    name, bracket, rest = text.strip().partition("(")
    if not bracket:
        return name, [], {}
    call = _expression(f"f({rest}")
    is_call = isinstance(call, ast.Call) and isinstance(call.func, ast.Name)
    if not isinstance(call, ast.Call) or not is_call or (call.args and not takes_values):
        raise ValueError(f"cannot read {text[:200]!r}; write it as name(key=value, key=value)")
    arguments = {}
    for keyword in call.keywords:
        if keyword.arg is None or keyword.arg in arguments:
            raise ValueError(f"in {text[:200]!r}, give each argument once, as key=value")
        arguments[keyword.arg] = _literal(keyword.value, keyword.arg)
    return name.strip(), [_literal(own, "each argument") for own in call.args], arguments


def parse_values(key: str, text: str) -> list[Any]:
    """Read the comma-separated literals that are given for `key`."""
    node = _expression(f"[{text}]") if len(text) <= _MAX_LENGTH else None
    if not isinstance(node, ast.List) or not node.elts:
        raise ValueError(f"cannot read {text[:200]!r}; write it as {key}=value,value")
    return [_literal(element, key) for element in node.elts]


def _expression(source: str) -> ast.expr | None:
    try:
        return ast.parse(source, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return None


def _literal(node: ast.expr, key: str) -> Any:
    if isinstance(node, ast.Name):  # Shells eat quotes, so a bare word stands for itself.
        return _WORDS.get(node.id.lower(), node.id)
    if key in _NESTED and isinstance(node, ast.Call | ast.Attribute):
        return ast.unparse(node)
    try:
        return ast.literal_eval(node)
    except (ValueError, TypeError, RecursionError):
        raise ValueError(
            f"the value of {key} must be a literal: a number, a word, a string or a list"
        ) from None


def spell(name: str, arguments: Mapping[str, Any]) -> str:
    """The string that `parse` reads back as this name and these arguments."""
    listed = ", ".join(f"{key}={_plain(value)!r}" for key, value in arguments.items())
    return f"{name}({listed})" if listed else name


def _plain(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return (list if isinstance(value, list) else tuple)(map(_plain, value))
    return value.tolist() if hasattr(value, "tolist") else value


def unknown(kind: str, name: object, known: Iterable[str]) -> str:
    """The message for a name that is not among `known`, with the nearest ones."""
    choices = sorted(known)
    nearest = difflib.get_close_matches(str(name)[:100].lower(), choices, n=3)
    if nearest:
        advice = f"did you mean {' or '.join(map(repr, nearest))}?"
    elif choices:
        advice = f"choose from {', '.join(choices[:30])}{', ...' * (len(choices) > 30)}"
    else:
        advice = "there are none"
    return f"unknown {kind} {str(name)[:100]!r}; {advice}"


def check_keywords(
    owner: str, function: Callable[..., Any], keys: Iterable[str], also: Iterable[str] = ()
) -> None:
    """Refuse any key that is neither a parameter of `function` nor in `also`."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # Some callables written in C have no signature to check against.
        return
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
        return
    known = {parameter.name for parameter in parameters} | set(also)
    for key in keys:
        if key not in known:
            raise ArgumentError(unknown(f"{owner} parameter", key, known - {"self"}))
