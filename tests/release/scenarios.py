"""Seeded uses of the public API, whose results every later release has to repeat to the last bit.

    python tests/release/scenarios.py FOLDER

records them, with checkpoints and pickles, from the apla-marl that is importable. A folder stands
for what the users of one release hold, so it is never recorded again.
"""

import hashlib
import json
import pickle
import sys
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from gymnasium.spaces import Discrete

import apla_marl
from apla_marl import Game, compare, games, make_agents, parallel_env, play, simulate, stability

AUTOMATA = [
    "apla",
    "pla",
    "optimistic_apla",
    "reward_inaction",
    "apla(step_size=0.02, aspiration_rate=0.1, initial_aspiration=2, reward_range=(0.2, 4))",
    "apla(step_size=0.02, aspiration_rate=0.1, aspiration_decay=0.01)",
]
WITH_STATES = [
    "q_learning(discount=0.9, exploration_decay=0.02)",
    "q_learning(discount=0.5, temperature=0.2)",
    "hysteretic_q(discount=0.8, initial_value=3, exploration_decay=0.01)",
]
AGENTS = [
    *AUTOMATA,
    *WITH_STATES,
    "aspiration_learning(tremble=0.05)",
    "exp3",
    "exp3(exploration=0.1, reward_range=(0, 4))",
    "fixed",
    "hysteretic_q",
    "mode_based(perturbation=0.05, reward_range='auto')",
    "q_learning",
    "random",
    "replicator",
    "sample_experimentation(phase_length=40, exploration=0.2)",
    "simple_experimentation(exploration=0.1)",
    "trial_and_error(exploration=0.1)",
    "wolf_phc",
]
GAMES = ["stag_hunt", "random(actions=[3, 2, 4], noise=0.2, noise_kind=gaussian)", "climbing"]
BRISK = "apla(step_size=0.1, aspiration_rate=0.5, tremble=0.05)"


def digest(*parts):
    flat = np.concatenate([np.ravel(np.asarray(part, np.float64)) for part in parts])
    return hashlib.sha256(np.nan_to_num(flat, nan=-1.0).tobytes()).hexdigest()[:16]


def of_result(result):
    history = result.history
    shares = [] if result.frequencies is None else result.frequencies
    parts = shares, result.mean_rewards, history.mean_rewards, history.aspirations
    return [
        digest(*parts, *history.strategies, *history.action_frequencies),
        list(result.agents[:3]),
        json.loads(json.dumps(result.parameters[0])),
    ]


def simulated(game, agent, engine, rounds=600, **options):
    span = {"runs": 3, "burn_in": 101, "seed": 5, "snapshots": 7}
    return of_result(simulate(game, agent, rounds, engine=engine, **span, **options))


def played(agent):
    env = parallel_env("chicken(noise=0.3)", max_cycles=70, observation="last_actions")
    return of_result(play(env, agent, rounds=500, seed=2, snapshots=9))


def driven(agent, rounds, first=0):
    """A loop of one's own, with states, masks, overridden actions and both ends of episodes."""
    seen = []
    for t in range(first, first + rounds):
        mask = np.array([1, t % 5 > 0, t % 7 > 1], np.int8)
        action = agent.act({"observation": np.array([t // 2 % 3, 1.0]), "action_mask": mask})
        reward = 0.5 + (5 * action + t // 7) % 4
        agent.learn(reward, **({"action": 1} if t % 13 == 0 else {}))
        if t % 11 == 0 and hasattr(agent, "end_episode"):
            agent.end_episode({"observation": np.ones(2), "action_mask": 0 * mask}, t % 2 == 0)
        seen += [action, *agent.strategy, *getattr(agent, "values", ())]
    return digest(seen)


def new_agent(text):
    made = make_agents(Game(np.ones((1, 3))), text, seed=0)["player_0"]
    return type(made)(Discrete(3, start=1), seed=4, **made.state_dict()["parameters"])


def compared(agents, **options):
    rows = compare(GAMES[:2], agents, rounds=400, runs=2, seed=3, **options)
    return [digest(rows.welfare, rows.nash_share, rows.settling_round), rows.cell_seed.tolist()]


def trained_templates():
    templates = [make_agents("stag_hunt", agent, seed=1) for agent in AGENTS]
    for own in templates:
        play(parallel_env("stag_hunt", observation="last_actions"), own, rounds=50, seed=0)
    ready = {text: own["player_0"] for text, own in zip(AGENTS, templates, strict=True)}
    rows = compare("stag_hunt", ready, rounds=200, runs=2, seed=3, observation="last_actions")
    return [digest(rows.welfare), rows.cell_seed.tolist()]


def long_run(agent):
    found = stability.long_run("stag_hunt", agent, max_rounds=200_000, seed=1)
    return [digest(found.shares, found.errors), found.switches]


def limit_chain():
    return digest(stability.limit_chain("stag_hunt", BRISK, samples=2000, seed=1).matrix)


def escape_time():
    found = stability.escape_time("stag_hunt", BRISK, (1, 1), max_steps=10**6, seed=1)
    return digest(found.log10_rounds, found.log10_error, found.steps)


def scenarios():
    """Functions that give a plain value each, by name."""
    found = {}
    for agent in AGENTS:
        for game in GAMES:
            engines = ["python", "compiled"] + ["lanes"] * (agent in AUTOMATA)
            for engine in engines + ["jump"] * (agent in AUTOMATA and "noise" not in game):
                found[f"{agent}, {game}, {engine}"] = partial(simulated, game, agent, engine)
        remembering = partial(simulated, GAMES[1], agent, "auto", observation="last_actions")
        found[f"{agent}, last actions"] = remembering
        found[f"{agent}, play"] = partial(played, agent)
        found[f"{agent}, own loop"] = lambda agent=agent: driven(new_agent(agent), 400)
        found[f"{agent}, long run"] = partial(long_run, agent)
    return found | {
        "a long jump": partial(simulated, "stag_hunt", "apla(tremble=1e-4)", "auto", 10**7),
        "a formula": partial(simulated, "congestion(players=20)", "optimistic_apla", "auto"),
        "a mix": partial(simulated, GAMES[1], ["exp3", WITH_STATES[0], "pla"], "auto"),
        "compare": partial(compared, AGENTS),
        "compare, last actions": partial(compared, WITH_STATES, observation="last_actions"),
        "compare, trained": trained_templates,
        "limit chain": limit_chain,
        "escape time": escape_time,
    }


def stepped(env):
    return digest([list(env.step(dict.fromkeys(env.agents, t % 2))[1].values()) for t in range(9)])


def stored_objects():
    """What users may have pickled, each with a function that goes on using it."""
    env = parallel_env("stag_hunt(noise=0.5)", observation="last_actions")
    env.reset(seed=1)
    opponents = ["optimistic_apla", WITH_STATES[0]]
    seat = apla_marl.single_seat_env(GAMES[1], opponents=opponents, observation="last_actions")
    seat.reset(seed=1)
    seat.step(1)
    found = {
        "table": (games.make(GAMES[1]), lambda game: simulated(game, "exp3", "auto")),
        "formula": (games.make("congestion"), lambda game: simulated(game, "pla", "auto")),
        "function": (Game.from_function(list, [2, 3]), lambda game: digest(game.payoffs)),
        "analysis": (games.analyze("climbing"), lambda own: digest(own.pure_nash)),
        "env": (env, stepped),
        "single seat": (seat, lambda own: digest([own.step(t % 3)[1] for t in range(60)])),
        "result": (simulate("climbing", "pla", 100, runs=2, seed=0), of_result),
        "long run": (
            stability.long_run("stag_hunt", BRISK, max_rounds=10**5, seed=0),
            lambda own: digest(own.shares),
        ),
    }
    for text in AGENTS:
        agent = new_agent(text)
        driven(agent, 250)
        found[text] = agent, partial(driven, rounds=150, first=250)
    return found


def record(folder):
    objects = stored_objects()
    pickles = {name: pickle.dumps(own) for name, (own, _) in objects.items()}
    recorded = {
        "checkpoints": {text: objects[text][0].state_dict() for text in AGENTS},
        "continued": {name: use(own) for name, (own, use) in objects.items()},
        "results": {name: run() for name, run in scenarios().items()},
    }
    with (folder / "pickles.pkl").open("xb") as file:
        pickle.dump(pickles, file)
    for name, table in recorded.items():
        lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(own)}" for key, own in table.items())
        (folder / f"{name}.json").write_text(f"{{\n{lines}\n}}\n", encoding="utf-8")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    record(Path(sys.argv[1]))
