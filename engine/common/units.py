"""The lengths of a day and a year."""

HOURS = 24
HOUR_S, DAY_S = 3600, 86_400
DAYS_PER_WEEK, DAYS_PER_YEAR = 7, 365
