"""`netzbill purge`: deletes the years past the retention, and finds the files that still hold them."""
