"""Random streams. Each is an SFC64 generator, whose four words compiled code can step too."""

import numpy as np
from numpy.random import SFC64, Generator
from numpy.typing import NDArray

Words = NDArray[np.uint64]

# Users give one number to an agent, an env and a simulation alike. These keep their streams apart.
AGENT, NOISE, LINE_UP, SIMULATION, STABILITY, EVALUATION = range(6)


def stream_states(seed: int, purpose: int, *shape: int) -> Words:
    """Independent states, shaped ``(*shape, 4)``. A longer first axis only adds to them."""
    source = np.random.PCG64(np.random.SeedSequence(seed, spawn_key=(purpose,)))
    return source.random_raw((*shape, 4))


def generator(state: Words, spare: int | None = None) -> Generator:
    """The generator that starts from these four words, and the half word that it has left over."""
    bits = SFC64(0)
    bits.state = {
        **bits.state,
        "state": {"state": state},
        "has_uint32": int(spare is not None),
        "uinteger": spare or 0,
    }
    return Generator(bits)


def state_of(rng: Generator) -> Words:
    """The four words from which `generator` continues this stream."""
    return np.array(rng.bit_generator.state["state"]["state"], dtype=np.uint64)
