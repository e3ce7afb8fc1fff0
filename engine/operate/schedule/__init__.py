"""A day's sleep schedule: choosing each hour's RRHs, the result, and its tables and files."""
