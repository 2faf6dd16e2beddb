"""The commands that need no server. Each imports the engine only when it runs."""
