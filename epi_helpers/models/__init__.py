"""The papers' models, as pure functions and frozen dataclasses. Time is in days."""
