import numpy as np
import pytest

from apla_marl import Game


@pytest.fixture
def lopsided():
    """Three players with 2, 3 and 4 actions. All payoffs differ, so no mix-up can hide."""
    return Game(np.arange(1.0, 73.0).reshape(3, 2, 3, 4), name="lopsided")


@pytest.fixture
def noisy(lopsided):
    return lopsided.with_noise(0.25)
