"""Diseases, ways of moving and interventions: descriptions, with no engines."""
