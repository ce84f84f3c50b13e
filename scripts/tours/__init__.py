"""What screenshots.py does inside Blender. Each module but `camera` has a `tour(images, data)`."""
