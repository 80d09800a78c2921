"""The one place that talks HTTP: timeouts, retries, and errors that carry no keys."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from typing import Self, TypeVar

import requests
from tenacity import RetryCallState, Retrying, retry_if_exception_type, stop_after_attempt
from urllib3.exceptions import InvalidHeader
from urllib3.util import Retry

from forecasting.errors import SourceError
from forecasting.settings import Settings

T = TypeVar("T")
_LONGEST_WAIT_SECONDS = 60


class RefusedError(SourceError):
    """The provider answered that it will not serve this request; asking again cannot help."""

    def __init__(self, message: str, status: int, body: bytes) -> None:
        super().__init__(message)
        self.status = status
        self.body = body


class PassingError(SourceError):
    """A failure that another attempt may not meet."""

    def __init__(self, message: str, retry_after: float = 0) -> None:
        super().__init__(message)
        self.retry_after = retry_after


class Http:
    def __init__(
        self,
        provider: str,
        settings: Settings,
        secret: str | None = None,
        secret_header: str | None = None,
        turn: Callable[[], AbstractContextManager[None]] = nullcontext,
    ) -> None:
        """Each attempt is made within a `turn`, which can hold it back."""
        self._turn = turn
        self._provider = provider
        self._settings = settings
        self._secret = secret
        self._session = requests.Session()
        self._session.headers["User-Agent"] = settings.user_agent
        # A redirect would carry the header to whichever host it names.
        self._follows_redirects = secret_header is None
        if secret and secret_header:
            self._session.headers[secret_header] = secret

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._session.close()

    def get(self, url: str, parse: Callable[[bytes], T], query: Mapping[str, str] = {}) -> T:
        """Fetch and parse `url`. `parse` rejects a body by raising `ValueError`.

        A rejected body is fetched again, as providers send error pages and cut-off replies
        under status 200.
        """
        retrying = Retrying(
            retry=retry_if_exception_type(PassingError),
            stop=stop_after_attempt(self._settings.http_attempts),
            wait=self._wait,
            reraise=True,
        )
        parsed: T = retrying(self._attempt, url, parse, query)
        return parsed

    def _attempt(self, url: str, parse: Callable[[bytes], T], query: Mapping[str, str]) -> T:
        timeout = self._settings.http_timeout_seconds
        # The exceptions of `requests` quote the query, and so any key: none is chained.
        try:
            with self._turn():
                reply = self._session.get(
                    url, params=query, timeout=timeout, allow_redirects=self._follows_redirects
                )
        except requests.Timeout:
            raise PassingError(self.message(url, f"no answer in {timeout:g} s")) from None
        except requests.RequestException as error:
            cause = f"the connection failed ({type(error).__name__})"
            raise PassingError(self.message(url, cause)) from None
        if not reply.ok or reply.is_redirect:
            message = self.message(url, _refusal(reply))
            if reply.status_code == requests.codes.too_many_requests or reply.status_code >= 500:
                raise PassingError(message, _retry_after(reply))
            raise RefusedError(message, reply.status_code, reply.content)
        try:
            return parse(reply.content)
        except ValueError as error:
            raise PassingError(self.message(url, f"unusable reply, {error}")) from None

    def _wait(self, state: RetryCallState) -> float:
        error = state.outcome.exception() if state.outcome else None
        asked = error.retry_after if isinstance(error, PassingError) else 0
        backoff = self._settings.http_backoff_seconds * 2.0 ** (state.attempt_number - 1)
        return min(max(asked, backoff), _LONGEST_WAIT_SECONDS)

    def message(self, url: str, cause: str) -> str:
        """An error's text, without the secret."""
        if self._secret:
            cause, url = (text.replace(self._secret, "***") for text in (cause, url))
        return f"{self._provider}: {cause[:300]} at {url}"


def _refusal(reply: requests.Response) -> str:
    status = f"HTTP {reply.status_code}"
    try:
        return f"{status}, {reply.json()['reason']}"
    except (ValueError, KeyError, TypeError):
        if reply.status_code == requests.codes.forbidden:
            return f"{status} (blocked; try another FORECASTING_USER_AGENT)"
        return status


def _retry_after(reply: requests.Response) -> float:
    try:
        return Retry().parse_retry_after(reply.headers.get("Retry-After", "0"))
    except InvalidHeader:
        return 0
