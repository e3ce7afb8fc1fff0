"""A network against its energy meters: the fit, and the check of a trial."""
