"""The nulls that can be named, apart from code that is slow to import."""

from typing import Literal

NullName = Literal["auto", "shuffle", "shift", "drift"]
