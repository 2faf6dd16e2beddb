"""The fluid limit: how a large backlog drains, or an overload grows."""
