"""Any POMDP on the actor-critic circuit: the file reader, the loop and its report."""
