"""Methods that use propagation in bulk: probing and diving."""
