"""The workspaces in the user's data folder, each under a name that cannot be guessed."""

import asyncio
import os
import re
import secrets
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO

import platformdirs

from softdyno.app.session.session import Session
from softdyno.app.workspace.archive import unpack_archive
from softdyno.errors import InputError, at

_TOKEN_BYTES = 16


def new_token() -> str:
    return secrets.token_hex(_TOKEN_BYTES)


class Home:
    """A workspace stays open from its first use until the app ends."""

    def __init__(self, plugins: Sequence[str]) -> None:
        usual = platformdirs.user_data_dir("softdyno", appauthor=False)
        self._folder = Path(os.environ.get("SOFTDYNO_DATA_DIR") or usual).resolve() / "workspaces"
        self._plugins, self._sessions = plugins, dict[str, Session]()
        try:
            self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"{self._folder} cannot be made: {error.strerror}. Name another folder for "
                "workspaces in SOFTDYNO_DATA_DIR."
            ) from None

    def has(self, token: str) -> bool:
        is_token = re.fullmatch(f"[0-9a-f]{{{2 * _TOKEN_BYTES}}}", token)
        return bool(is_token) and (self._folder / token).is_dir()

    def last_used(self, token: str) -> float:
        """The time of its last change."""
        return max(
            (path.stat().st_mtime for path in (self._folder / token).glob("*.sqlite*")), default=0
        )

    def session(self, token: str) -> Session:
        """That of a workspace that it has, or of a new token."""
        if token not in self._sessions:
            self._sessions[token] = Session(self._folder / token, self._plugins)
        return self._sessions[token]

    def unpack(self, source: Path | BinaryIO, name: str) -> str:
        """Open a saved workspace as a new one, and give its token."""
        token = new_token()
        with at(name):
            unpack_archive(source, self._folder / token)
        return token

    async def delete(self, token: str) -> None:
        session = self._sessions.pop(token)
        session.close()
        session.tell("This workspace has been deleted.")
        await asyncio.to_thread(shutil.rmtree, self._folder / token, ignore_errors=True)

    def close(self) -> None:
        for session in self._sessions.values():
            session.close()
