"""Stochastic engines, rate equations, their results, and ensembles of runs."""
