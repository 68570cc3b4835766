"""Files that hold many documents, for the bookkeeping and a tax audit."""
