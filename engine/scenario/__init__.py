"""From a `Scenario` to a `Problem`: parameters, layout and propagation."""
