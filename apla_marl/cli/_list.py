"""``apla-marl list``."""

import inspect
from typing import Any

from apla_marl import agents
from apla_marl.agents.internal import BUILT_IN
from apla_marl.cli._options import Json
from apla_marl.cli._printing import print_json, say
from apla_marl.games.internal import CATALOG
from apla_marl.rules import InformedRule


def list_names(as_json: Json = False) -> None:
    """List the games and agents, with their parameters."""
    found = {
        "games": {name: _describe(CATALOG[name]) for name in sorted(CATALOG)},
        "agents": {name: _describe(BUILT_IN.get(name)) for name in agents.names()},
    }
    for name, entry in found["agents"].items():  # Of a plugin it is not known.
        entry["informed"] = issubclass(BUILT_IN[name], InformedRule) if name in BUILT_IN else None
    if as_json:
        return print_json(found)
    for kind, entries in found.items():
        print(f"{kind.capitalize()}\n")
        for name, entry in entries.items():
            say(f"{name}{' *' * bool(entry.get('informed'))}: {entry['summary']}", bullet=True)
            if entry["parameters"]:
                say(", ".join(f"{k}={v!r}" for k, v in entry["parameters"].items()), indent=4)
        print()
    say("* marks an informed learner, which is also told what its other actions would have paid.")
    return say('Every game also takes noise and noise_kind: "stag_hunt(players=5, noise=0.5)".')


def _describe(maker: Any) -> dict[str, Any]:
    if maker is None:  # Importing a plugin just to describe it could be slow, or fail.
        return {"summary": "From a plugin.", "parameters": {}}
    parameters = {
        key: own.default
        for key, own in inspect.signature(maker).parameters.items()
        if own.default is not own.empty and not (key == "seed" and isinstance(maker, type))
    }
    summary = (inspect.getdoc(maker) or "").partition("\n")[0].replace("`", "")
    return {"summary": summary, "parameters": parameters}
