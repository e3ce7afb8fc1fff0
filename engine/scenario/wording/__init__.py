"""A scenario in words: its parameters, their origins, and what was assumed."""
