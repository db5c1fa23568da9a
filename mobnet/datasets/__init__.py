"""Real networks and places, bundled or fetched."""

from mobnet.datasets.airports import openflights, us_airports

__all__ = ["openflights", "us_airports"]
