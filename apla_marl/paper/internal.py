"""What the command line may use. None of it is public."""

from apla_marl.paper import _stag_hunt as stag_hunt
from apla_marl.paper import _theory as theory

__all__ = ["stag_hunt", "theory"]
