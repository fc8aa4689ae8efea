"""One module per command. Each has `configure(parser)`, which sets the default `run(args) -> int`."""
