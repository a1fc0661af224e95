"""The default significance levels of the tests, and the number of replicates for an interval."""

CHECK_ALPHA = 0.001
AGAINST_ALPHA = 0.01
# A new value is equally likely to fall in each of the n + 1 spaces between n sorted ones. So if
# n + 1 is a multiple of 40, exactly 2.5% fall below one of them, whatever their distribution.
FEWEST_FOR_INTERVAL = 39
DEFAULT_REPLICATES = 199
