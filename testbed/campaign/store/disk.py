"""Why a folder cannot be written, and what to do about it."""

import errno
import sqlite3
import sys
import tempfile
from pathlib import Path

_FULL = "the disk is full, or your quota is used up: free some space"
_READ_ONLY = "it is read-only, or you may not write there: change its permissions, or choose another --out"
_NO_LOCKS = "its file system has no file locks (Lustre needs the mount option flock): choose an --out on another one"


def is_busy(error: Exception) -> bool:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF == sqlite3.SQLITE_BUSY


def has_locks(folder: Path) -> bool:
    """SQLite reports a file system without locks as busy, or as an input/output error."""
    if sys.platform == "win32":
        return True
    import fcntl

    try:
        with tempfile.TemporaryFile(dir=folder) as file:
            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno not in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)
    return True


def advice(error: OSError | sqlite3.Error, folder: Path) -> str:
    """The cause and the fix."""
    if isinstance(error, OSError):
        if isinstance(error, PermissionError) and error.filename2:
            # Its replacement was written beside it, so the folder is not at fault.
            return f"{Path(error.filename2).name} is open in another program, such as Excel, or protected: close it"
        causes = dict.fromkeys((errno.ENOSPC, errno.EDQUOT), _FULL)
        causes |= dict.fromkeys((errno.EROFS, errno.EACCES, errno.EPERM), _READ_ONLY)
        return causes.get(error.errno or 0, f"{error.strerror or error}: choose another --out")
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    if code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_IOERR) and not has_locks(folder):
        return _NO_LOCKS
    return {
        sqlite3.SQLITE_FULL: _FULL,
        sqlite3.SQLITE_READONLY: _READ_ONLY,
        sqlite3.SQLITE_CANTOPEN: _READ_ONLY,
        sqlite3.SQLITE_BUSY: "another program has locked the results for writing: close it",
        sqlite3.SQLITE_IOERR: f"{error}: check the disk, its network and your quota, or choose another --out",
    }.get(code, f"{error}: choose another --out")
