"""The command line: absl flags, on a FlagValues of each command's own and never the global one."""

from jdisp.cli.flags.parsing import Invocation, parse_invocation
from jdisp.cli.flags.usage import COMMANDS, command_help, general_help, measures_help

__all__ = ["COMMANDS", "Invocation", "command_help", "general_help", "measures_help", "parse_invocation"]
