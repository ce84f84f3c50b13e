"""Every tool, in the order that menus and the command line's help list them."""

from .average import Average
from .convert import Convert
from .fix import Fix
from .inspect import Inspect
from .rebake import Rebake
from .reduce import Reduce
from .remove_added_keys import RemoveAddedKeys
from .repair import Repair
from .smooth import Smooth
from .tool import Tool

TOOLS: tuple[type[Tool], ...] = (Inspect, Fix, Rebake, Convert, RemoveAddedKeys, Reduce, Smooth, Repair, Average)
BY_COMMAND = {tool.command: tool for tool in TOOLS}
BY_NAME = {tool.name: tool for tool in TOOLS}
