"""The profiles' formulas and `declare`, under the names by which users add one of their own."""

from ..measures.profiles.formulas import *  # noqa: F403
