"""What the other parts may use beyond the public names. None of it is public."""

from apla_marl.rules import _streams as streams
from apla_marl.rules._agent import RuleIndexError
from apla_marl.rules._checkpoint import as_in_version_1
from apla_marl.rules._scaled import AUTO, FIXED, RAW
from apla_marl.rules._spaces import (
    Actions,
    ActionSpace,
    Masked,
    action_range,
    can_move,
    checked_action,
    index_of,
    mask_of,
    space_of,
)
from apla_marl.rules._states import state_key
from apla_marl.rules._steps import trembled
from apla_marl.rules._streams import Words
from apla_marl.rules._update import (
    CLIPPED,
    REFUSED,
    count_round,
    strategy_within,
    take_in,
    target_of,
)

__all__ = [
    "AUTO",
    "CLIPPED",
    "FIXED",
    "RAW",
    "REFUSED",
    "ActionSpace",
    "Actions",
    "Masked",
    "RuleIndexError",
    "Words",
    "action_range",
    "as_in_version_1",
    "can_move",
    "checked_action",
    "count_round",
    "index_of",
    "mask_of",
    "space_of",
    "state_key",
    "strategy_within",
    "streams",
    "take_in",
    "target_of",
    "trembled",
]
