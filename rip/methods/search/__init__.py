"""The parts of `dbs`."""
