"""Between pixels with their inks side by side, and a plane for each ink."""

from rip.kernels import kernel
from rip.page import Array


@kernel
def pick(pixels: Array, inks: int, ink: int, plane: Array) -> None:
    """One ink of flat `pixels`. `inks` is `Fixed`, which lets the loop use vectors."""
    for at in range(plane.size):
        plane[at] = pixels[inks * at + ink]


@kernel
def weave(planes: Array, inks: int, pixels: Array) -> None:
    """(inks, pixels) into flat `pixels`. `inks` is `Fixed`."""
    for at in range(planes.shape[1]):
        for ink in range(inks):
            pixels[inks * at + ink] = planes[ink, at]
