"""The parts of the optimal-bound protocol (Huang & Rao 2013)."""
