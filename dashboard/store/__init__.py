"""What is kept in SQL: saved work, imported data, and the records of jobs."""
