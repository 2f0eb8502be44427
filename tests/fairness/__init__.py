"""Properties that need no model. README.md states each of them, with its exceptions."""
