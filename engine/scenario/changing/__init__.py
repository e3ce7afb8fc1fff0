"""New scenarios from old ones: edits, entered values, ever larger changes and new sites."""
