"""The AEC loop, in which a reward arrives at the agent's next turn."""

import apla_marl

env = apla_marl.env("stag_hunt", max_cycles=50_000)
agents = apla_marl.make_agents(env, "apla", seed=0)

env.reset(seed=0)
has_acted = set()
for name in env.agent_iter():
    observation, reward, terminated, truncated, info = env.last()
    if name in has_acted:  # The reward of 0 at an agent's first turn belongs to no action.
        agents[name].learn(reward)
    env.step(None if terminated or truncated else agents[name].act(observation))
    has_acted.add(name)

for name, agent in agents.items():
    print(f"{name} hunts the stag with probability {agent.strategy[0]:.3f}")
    assert agent.strategy[0] > 0.95
