"""What the other parts may use beyond the public names. None of it is public."""

from apla_marl.games._batch import StageBatch, play_batch
from apla_marl.games._catalog import CATALOG
from apla_marl.games._chance import pick
from apla_marl.games._exploitability import exploitabilities
from apla_marl.games._formats import is_sheet
from apla_marl.games._game import profile_name
from apla_marl.games._graphs.game import network_of
from apla_marl.games._graphs.network import Network, alternatives
from apla_marl.games._limits import FEW_PLAYERS, has_few_profiles
from apla_marl.games._lottery import Lottery
from apla_marl.games._make import GameLike, has_function, is_path, one_state
from apla_marl.games._markov import AnyGame
from apla_marl.games._mixed import TooLargeError, UnlistedError, pair_name
from apla_marl.games._noise import draw_noise
from apla_marl.games._sources import SMALL_TABLE, Floats, Formula, Function, Profile
from apla_marl.games._stages import Ints, Stages, play_stage

__all__ = [
    "CATALOG",
    "FEW_PLAYERS",
    "SMALL_TABLE",
    "AnyGame",
    "Floats",
    "Formula",
    "Function",
    "GameLike",
    "Ints",
    "Lottery",
    "Network",
    "Profile",
    "StageBatch",
    "Stages",
    "TooLargeError",
    "UnlistedError",
    "alternatives",
    "draw_noise",
    "exploitabilities",
    "has_few_profiles",
    "has_function",
    "is_path",
    "is_sheet",
    "network_of",
    "one_state",
    "pair_name",
    "pick",
    "play_batch",
    "play_stage",
    "profile_name",
]
