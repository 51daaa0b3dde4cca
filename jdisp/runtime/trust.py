"""Whether another user could have changed a file or a folder. Windows guards its user folders itself."""

import contextlib
import os
import stat
import sys
from pathlib import Path


def is_private(status: os.stat_result) -> bool:
    """Whether a file is ours, and only we can write to it."""
    return sys.platform == "win32" or (status.st_uid == os.getuid() and not status.st_mode & 0o022)


def open_to_others(folder: Path) -> Path | None:
    """The first of `folder` and its parents through which another user could write to it. It has no links."""
    if sys.platform == "win32":
        return None
    is_sheltered = False  # Below a folder that nobody else can enter, a parent's group does not matter.
    for path in [*reversed(folder.parents), folder]:
        status, is_parent = path.stat(), path != folder
        if status.st_uid not in (os.getuid(), 0 if is_parent else None):
            return path
        by_group = status.st_mode & stat.S_IWGRP and not (is_parent and is_sheltered)
        is_writable = status.st_mode & stat.S_IWOTH or (by_group and not _is_own_group(path, status.st_gid))
        # In a sticky folder such as /tmp, nobody can move what is another's.
        if is_writable and not (is_parent and status.st_mode & stat.S_ISVTX):
            return path
        is_sheltered |= not status.st_mode & (stat.S_IXGRP | stat.S_IXOTH)
    return None


def _is_own_group(path: Path, group_id: int) -> bool:
    """Whether the group holds us alone, as it does on the systems whose umask is 002."""
    import grp
    import pwd

    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            os.getxattr(path, "system.posix_acl_access")
            return False  # The group's bits then stand for anyone on the access list.
    try:
        user, group = pwd.getpwuid(os.getuid()), grp.getgrgid(group_id)
    except KeyError:
        return False
    return {group.gr_name, *group.gr_mem} == {user.pw_name} and all(
        other.pw_uid == user.pw_uid for other in pwd.getpwall() if other.pw_gid == group_id
    )
