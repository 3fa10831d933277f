"""The trusted core. It never searches, and imports nothing that does."""
