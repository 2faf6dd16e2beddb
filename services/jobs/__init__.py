"""The job store and the result cache: the only code that knows a Redis key."""
