"""One module per subcommand. Its docstring is the help, and it defines add_arguments and run."""
