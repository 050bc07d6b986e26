"""What the names, cells and units of a user's table mean, whatever file it came from."""
