"""The command line: absl flags, on a FlagValues of each command's own and never the global one."""

from jdisp.cli.flags.parsing import Request, parse_request
from jdisp.cli.flags.usage import COMMANDS, command_help, general_help, measures_help

__all__ = ["COMMANDS", "Request", "command_help", "general_help", "measures_help", "parse_request"]
