"""The files that record a drive, one module a format."""
