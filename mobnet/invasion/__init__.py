"""Invasion thresholds, the risk to each node, and what lowers them."""
