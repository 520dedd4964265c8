"""Ways to call a simulator. A failure comes back as its cause, never as an exception."""
