"""The standard PettingZoo loop: two APLA agents learn to hunt the stag."""

from apla_marl import APLA, parallel_env

env = parallel_env("stag_hunt", max_cycles=50_000)
agents = {name: APLA(env.action_space(name), seed=i) for i, name in enumerate(env.possible_agents)}

observations, _ = env.reset(seed=0)
while env.agents:
    actions = {name: agents[name].act(observations[name]) for name in env.agents}
    observations, rewards, terminations, truncations, infos = env.step(actions)
    for name, reward in rewards.items():
        agents[name].learn(reward)

for name, agent in agents.items():
    print(f"{name} hunts the stag with probability {agent.strategy[0]:.3f}")
    assert agent.strategy[0] > 0.95
