"""Flow laws, constraints, fitting, scores and the continuum model."""
