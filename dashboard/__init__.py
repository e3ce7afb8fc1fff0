"""The web dashboard, and the `cranplan` command that serves it."""
