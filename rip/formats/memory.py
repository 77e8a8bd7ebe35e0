"""Arrays and Pillow images as pages."""

from collections.abc import Iterator
from typing import Any

from rip.page import Array, Page


def page_of(image: Any) -> tuple[Page, Iterator[Array]]:
    return Page(image.shape[1], image.shape[0]), iter([image[:, :, None]])
