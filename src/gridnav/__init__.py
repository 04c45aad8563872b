"""The command line, the mission runner and its reports."""

__version__ = "0.1.0"
