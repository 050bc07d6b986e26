"""Recurrent networks that learn value from observations alone (Hennig et al. 2023)."""
