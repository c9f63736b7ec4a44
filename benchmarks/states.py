"""The figures of docs/states.md: `python -m benchmarks.states`, on one core."""

import argparse

import numpy as np
from scipy import stats

from apla_marl import (
    Game,
    MarkovGame,
    OptimisticAPLA,
    compare,
    games,
    parallel_env,
    play,
    summarize,
)
from apla_marl.agents import QLearning
from benchmarks import _lake, _pricing
from benchmarks._timing import markdown

TWELVE = [
    *("climbing", "penalty(penalty=-10)", "climbing_partly_stochastic", "climbing_stochastic"),
    *("boutilier", "common_interest", "heaven_and_hell", "gradient_1", "gradient_2"),
    *("overgeneralization_1", "overgeneralization_2", "overgeneralization_3"),
]


def interval(values):
    """The mean, and half the width of Student's 95% interval."""
    half = stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)
    return f"{np.mean(values):z.3f} ± {half:.3f}"


def bracketed(row, name):
    return f"{row[name]:z.2f} [{row[name + '_low']:z.2f}, {row[name + '_high']:z.2f}]"


def action_values(game, discount):
    """Per state, the first player's value of each profile, by value iteration."""
    values = np.zeros(game.num_states + 1)
    for _ in range(1000):
        pairs = zip(game.stages, game.transitions, strict=True)
        q = [stage.payoffs[0] + discount * moves @ values for stage, moves in pairs]
        values[:-1] = [own.max() for own in q]
    return q


def pricing(rounds, runs):
    game, setting = games.make("bertrand"), _pricing.tuned(rounds(3_000_000), runs(4))
    agents = {
        "Q-learning": _pricing.q_learner(game, 0.95),
        "Q-learning, discount 0": _pricing.q_learner(game, 0),
        "APLA": _pricing.automaton(setting, 0.95),
        "APLA, discount 0": _pricing.automaton(setting, 0),
    }
    rows = []
    for label, agent in agents.items():
        gains, *others = _pricing.measured(game, agent, rounds(3_000_000), runs(100))
        rows.append([label, interval(gains), f"{gains.std(ddof=1):.3f}", *map(interval, others)])
    headings = ["learner", "profit gain", "its deviation over runs", "rival's answer to a cut"]
    headings += ["to a rise", "the cut gains at once", "and in all"]
    uniform = (game.payoffs.mean() - _pricing.NASH) / (_pricing.MONOPOLY - _pricing.NASH)
    return f"APLA: {setting}\nUniform prices gain {uniform:.3f}\n\n{markdown(headings, rows)}"


def twelve(rounds, runs):
    agents, rows = ["q_learning", "hysteretic_q", "apla", "optimistic_apla"], []
    for name in TWELVE:
        game = games.make(name)
        if isinstance(game, Game):
            game = MarkovGame([game], [np.tile([1, 0], (*game.action_counts, 1))])
        seated = [f"{agent}(discount=0.9)" for agent in agents]
        found = compare(game, seated, rounds=rounds(100_000), runs=runs(50), seed=0, workers=1)
        values = game.optimal_value(0.9), action_values(game, 0.9)[game.start].max()
        shares = summarize(found)["optimal_policy"]
        rows.append([f"`{name}`", *(f"{own:.3f}" for own in values), *map("{:.0%}".format, shares)])
    return markdown(["game", "`optimal_value`", "value iteration", *agents], rows)


def q_values(rounds, runs):
    rows = []
    for label, rate, is_certain in (("certain", 1.0, True), ("by chance", 0.01, False)):
        errors = []
        for seed in range(runs(10)):
            rng = np.random.default_rng(seed)
            moves = rng.dirichlet(np.ones(6), (5, 3))
            if is_certain:  # The first action goes round, so that every state is reached.
                following = rng.integers(6, size=(5, 3))
                following[:, 0] = np.arange(1, 6)
                moves = np.eye(6)[following]
            game = MarkovGame([Game(own) for own in rng.random((5, 1, 3))], moves)
            agent = QLearning(
                3, learning_rate=rate, discount=0.9, min_exploration=1, initial_value=0, seed=seed
            )
            env = parallel_env(game, max_cycles=20)
            play(env, [agent], rounds=rounds(50_000), seed=seed)
            exact, learned = np.array(action_values(game, 0.9)), []
            for observation in np.eye(6)[:5]:
                agent.act(observation)
                learned.append(agent.values)
            errors.append((learned - exact) / exact.mean())
        bias = interval(np.mean(errors, axis=(1, 2)))
        rows.append([label, rate, bias, f"{np.abs(errors).max():.1g}"])
    return markdown(["moves", "`learning_rate`", "mean error", "largest error"], rows)


def lake(rounds, runs):
    lines = []
    for is_slippery in (False, True):
        scores = [
            _lake.score_under_play(
                OptimisticAPLA(4, discount=0.95, seed=seed), is_slippery, rounds(30_000), seed
            )
            for seed in range(runs(20))
        ]
        solved = f"{np.isclose(scores, 1).sum()} of {len(scores)} optimal"
        lines.append(f"play, {is_slippery=}: {solved}, score {interval(scores)}")
    agents = [
        "q_learning(discount=0.95)",
        "hysteretic_q(discount=0.95)",
        "optimistic_apla(discount=0.95)",
        "apla(discount=0.95, step_size=0.003, aspiration_rate=0.01, reward_range='auto')",
        "apla(discount=0.95, step_size=0.03, aspiration_rate=0.001, reward_range='auto')",
    ]
    settings = {"rounds": rounds(200_000), "runs": runs(100), "seed": 0, "workers": 1}
    firm, slippery = (
        summarize(compare(_lake.as_game(own), agents, **settings)).to_dict("records")
        for own in (False, True)
    )
    rows = [
        [f"`{agent}`", bracketed(one, "optimal_policy"), bracketed(other, "policy_score")]
        for agent, one, other in zip(agents, firm, slippery, strict=True)
    ]
    headings = ["learner", "firm ice: `optimal_policy`", "slippery: `policy_score`"]
    return "\n".join([*lines, "", markdown(headings, rows)])


PARTS = {part.__name__: part for part in (pricing, twelve, q_values, lake)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PARTS, help="measure this part alone")
    parser.add_argument("--quick", action="store_true", help="only check that the script runs")
    options = parser.parse_args()
    sizes = (lambda rounds: 600, lambda runs: 2) if options.quick else (int, int)
    for name in [options.only] if options.only else PARTS:
        print(f"## {name}\n\n{PARTS[name](*sizes)}\n", flush=True)


if __name__ == "__main__":
    main()
