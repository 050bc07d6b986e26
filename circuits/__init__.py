"""Parts wired into models, the standalone engine that runs them, and exact references."""
