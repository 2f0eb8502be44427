"""The commands: one function each, named as in a command file, of the fund and the command."""

from . import accounts, agents, bidding, house, leavers, period, process

COMMANDS = {
    function.__name__: function
    for module in (accounts, agents, bidding, house, leavers, period, process)
    for function in module.COMMANDS
}
