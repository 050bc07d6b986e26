"""The world, as Brian2 state machines that run inside the same binary as the circuit."""
