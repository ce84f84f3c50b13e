"""Rotation Tools for Blender. Importing this package does not import bpy; scripts use `rotation_tools.api`."""

__version__ = "0.2.0"


def register() -> None:
    from . import cli, ui

    ui.register()
    cli.register()


def unregister() -> None:
    from . import cli, ui

    cli.unregister()
    ui.unregister()
