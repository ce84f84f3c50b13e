"""The keys that the tools added: know them again after edits, and take them out."""
