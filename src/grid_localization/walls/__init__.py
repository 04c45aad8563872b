"""Markov localization by the walls of a maze's cells."""
