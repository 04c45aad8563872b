"""Readers and writers. Rows, pixels and compass letters are converted here, and only here."""
