"""The compiled likelihood, fits, intervals, tests, comparisons and averages."""
