"""Runs a command under the filters that systemd would load: seccomp-launcher.py CALLS FAMILIES ERROR COMMAND..."""

import errno
import os
import socket
import sys

import seccomp

calls, families, error, *command = sys.argv[1:]

by_family = seccomp.SyscallFilter(seccomp.ALLOW)
allowed = {getattr(socket, name) for name in families.split()}
for family in set(range(64)) - allowed:
    by_family.add_rule(seccomp.ERRNO(errno.EAFNOSUPPORT), "socket", seccomp.Arg(0, seccomp.EQ, family))
by_family.load()

by_call = seccomp.SyscallFilter(seccomp.ERRNO(getattr(errno, error)) if error else seccomp.KILL_PROCESS)
for call in calls.split():
    # systemd's lists name the calls of every architecture.
    if seccomp.resolve_syscall(seccomp.Arch.NATIVE, call) >= 0:
        by_call.add_rule(seccomp.ALLOW, call)
by_call.load()

os.execv(command[0], command)
