"""One number as text, with a decimal point."""

import math
import re

from apla_marl._files import PLAIN_MINUS
from apla_marl.games._formats.errors import shown

# Narrower than float(), which also takes "nan", "1_0" and the digits of other scripts.
_DECIMAL = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
# The digits are bounded because reading an integer takes quadratic time.
_FRACTION = re.compile(r"([+-]?[0-9]{1,600})/([0-9]{1,600})")


def is_number(text: str) -> bool:
    """Whether the text is spelt as an integer, a decimal or a fraction."""
    plain = text.translate(PLAIN_MINUS)
    return bool(_DECIMAL.fullmatch(plain) or _FRACTION.fullmatch(plain))


def read_number(text: str) -> float:
    """The float nearest to an integer, a decimal or a fraction."""
    plain = text if text.isascii() else text.translate(PLAIN_MINUS)
    if _DECIMAL.fullmatch(plain):
        number = float(plain)
    elif fraction := _FRACTION.fullmatch(plain):
        try:
            number = int(fraction[1]) / int(fraction[2])
        except ZeroDivisionError:
            raise ValueError(f"{shown(text)} divides by zero") from None
        except OverflowError:
            number = math.inf
    else:
        raise ValueError(f"{shown(text)} is not a number; write a payoff as 5, -0.5, 1e3 or 1/3")
    if math.isinf(number):
        raise ValueError(f"{shown(text)} is too large; payoffs must be finite, below about 1e308")
    return number


def write_number(number: float) -> str:
    """The shortest text that reads back as this float."""
    # TOML takes "-0" for an integer, which has no sign.
    return "-0.0" if repr(number) == "-0.0" else repr(number).removesuffix(".0")
