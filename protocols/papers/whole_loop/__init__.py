"""The whole loop on the random-dots task: its network, its scores against the monkeys, and its report."""
