"""Many scenarios or draws: sweeps, assessments and sessions."""
