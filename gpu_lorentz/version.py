"""The versions of the package and of what it stores."""

__version__ = "0.3.0"

FORMAT_VERSION = 2

# The rules by which a config becomes runs: their start, and the sums that they keep. A store goes
# on under the rules that it began with. docs/upgrading.md says what was wrong under each.
PLAN_VERSION = 3
