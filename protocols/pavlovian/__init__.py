"""Keeps a released import path working."""
