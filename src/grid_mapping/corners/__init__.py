"""Lines and corners in scans, and the localizer on them."""
