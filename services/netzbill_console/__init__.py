"""The billing clerk's web pages."""
