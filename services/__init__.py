"""The REST service, its workers and the `dps` command."""
