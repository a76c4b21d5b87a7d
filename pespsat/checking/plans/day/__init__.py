"""The checker of a dispatched day."""
