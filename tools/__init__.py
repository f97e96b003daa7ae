"""What builds and checks the package. None of it is installed."""
