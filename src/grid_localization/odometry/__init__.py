"""A scan against recent scans."""
