"""`dps serve`: the API, a worker and a private Redis as child processes."""
