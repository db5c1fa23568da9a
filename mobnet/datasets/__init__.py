"""Real networks and places, bundled or fetched."""
