"""The `dps` command, and the local launcher behind `dps serve`."""
