"""Signing in at an OpenID Connect provider. Nothing else in Tailrace needs this folder."""
