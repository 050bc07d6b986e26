"""The C++ compiler and the cache of what it built. Nothing here imports Brian2."""
