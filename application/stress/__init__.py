"""Asking before it happens: every single default and every pair, and where layers begin."""
