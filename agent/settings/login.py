"""The keys of a section that logs in to a server."""

from typing import Self

from pydantic import SecretStr, model_validator

from agent.errors import UsageError
from agent.settings.base import Section, SettingsPath


class LoginSettings(Section):
    username: str | None = None
    password: SecretStr | None = None
    password_file: SettingsPath | None = None

    @model_validator(mode="after")
    def _login_is_consistent(self) -> Self:
        if self.password and self.password_file:
            raise ValueError("give password or password_file, not both")
        if (self.password or self.password_file) and not self.username:
            raise ValueError("a password needs a username")
        return self

    def read_password(self, server: str) -> str | None:
        """`server` names what the password is for, should its file be unreadable."""
        if self.password_file is None:
            return self.password.get_secret_value() if self.password else None
        try:
            return self.password_file.read_text("utf-8-sig").strip("\r\n")
        except (OSError, UnicodeError) as error:
            reason = error.strerror if isinstance(error, OSError) else "not UTF-8 text"
            raise UsageError(f"{self.password_file}: {reason}; it should hold the {server} password") from None
