"""Your own AEC loop. `turns` gives each agent the reward for its move, at its next turn."""

import apla_marl

env = apla_marl.env("stag_hunt", max_cycles=50_000)
agents = apla_marl.make_agents(env, "apla", seed=0)

env.reset(seed=0)
for _name, action in apla_marl.turns(env, agents):
    env.step(action)

for name, agent in agents.items():
    print(f"{name} hunts the stag with probability {agent.strategy[0]:.3f}")
    assert agent.strategy[0] > 0.95
