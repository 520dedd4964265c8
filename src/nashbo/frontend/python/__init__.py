"""What Python programs call: solving, asking and telling, and loading a stored result."""
