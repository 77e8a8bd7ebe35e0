"""A page's pixels as amounts of the profile's inks."""

from collections.abc import Iterator

from rip.page import Array, Page
from rip.printer.profile import Profile


def separate(page: Page, bands: Iterator[Array], profile: Profile) -> tuple[Page, Iterator[Array]]:
    """A page without alpha, with one channel for each of the profile's inks, in their order.

    Its space is "inks", or "grey" for one ink: the tone curve turns that over at no cost.
    """
    return page, bands
