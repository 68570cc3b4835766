"""The outside world's files: readers and writers."""
