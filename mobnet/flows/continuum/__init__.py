"""The continuum model of Simini, Maritan and Néda (2013)."""
