"""The engine for round trips over shortest paths."""
