from .turning import add_empty, apply_average, turn_cursor

__all__ = ["add_empty", "apply_average", "turn_cursor"]
