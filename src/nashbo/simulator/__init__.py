"""How is a call made and read? A failure comes back as its cause, never as an exception."""
