"""Markov localization by laser scans, on any map."""
