"""The reproduction table: each paper's claims, measured on real runs."""
