"""Games on graphs: `graph` is the one form of a graph, `network` the payoff rule on it."""
