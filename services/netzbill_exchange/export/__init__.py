"""Documents as their recipients take them. Pure: a document and plain data go in, bytes come out."""
