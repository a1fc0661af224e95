"""What IBSI's texture features come to in a region of a given shape and size."""
