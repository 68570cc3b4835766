"""One module for each command. They import their heavy parts only when they run."""
