"""The command line, the mission runner and its reports."""
