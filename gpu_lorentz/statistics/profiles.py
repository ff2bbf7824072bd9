"""The profiles and `declare`, under the names by which users add one of their own."""

from ..measures.profiles.observables import *  # noqa: F403
