"""The lengths of a day and a year."""

HOURS = 24
DAYS_PER_YEAR = 365
