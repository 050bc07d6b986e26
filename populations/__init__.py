"""Anatomical parts as Brian2 objects, one to a module. Each works alone in any Brian2 network."""
