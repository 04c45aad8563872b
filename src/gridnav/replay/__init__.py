"""Runs a localizer over a log."""
