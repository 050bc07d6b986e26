"""Running a protocol, and the folder that holds the result."""
