"""F-curves as arrays: their data, their evaluation, and edits that keep their shape."""
