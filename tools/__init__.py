"""Development tools: servers without Docker, for `make up`, the tests and the benchmark."""
