"""The engines for movement in continuous time."""
